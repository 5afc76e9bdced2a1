// SPDX-License-Identifier: GPL-2.0-only
#include "host/events.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <systemd/sd-journal.h>

#include "base/clock.h"
#include "base/text.h"

static const struct {
	const char *name;
	int priority;
} kinds[] = {
	[HOST_ADMITTED] = { "admitted", LOG_INFO },
	[HOST_REFUSED] = { "refused", LOG_NOTICE },
	[HOST_REMOVED] = { "removed", LOG_INFO },
	[HOST_LOADED] = { "loaded", LOG_INFO },
	[HOST_DEGRADED] = { "degraded", LOG_WARNING },
	[HOST_RECOVERED] = { "recovered", LOG_INFO },
	[HOST_OVERRUN] = { "overrun", LOG_WARNING },
	[HOST_MISSED] = { "missed", LOG_WARNING },
	[HOST_HELD] = { "held", LOG_INFO },
	[HOST_EXPIRED] = { "expired", LOG_NOTICE },
	[HOST_STEPPED] = { "stepped", LOG_WARNING },
	[HOST_REALIGNED] = { "realigned", LOG_NOTICE },
	[HOST_DISTURBED] = { "disturbed", LOG_WARNING },
	[HOST_NOTED] = { "noted", LOG_NOTICE },
	[HOST_DROPPED] = { "dropped", LOG_WARNING },
	[HOST_OVERFLOWED] = { "overflowed", LOG_WARNING },
};

static void (*tell)(json_object *event);

void events_set_listener(void (*listener)(json_object *event))
{
	tell = listener;
}

static void write_log(int priority, const char *kind, const char *name, const char *message)
{
	char *line AUTO_FREE = text_printable(message);

	sd_journal_send("MESSAGE=%s", line, "PRIORITY=%d", priority, "SYSLOG_IDENTIFIER=tt-vmd",
			"TT_VM_EVENT=%s", kind, "TT_VM_NAME=%s", name, NULL);
	/* Under systemd, standard error goes to the journal too. */
	if (!getenv("JOURNAL_STREAM"))
		fprintf(stderr, "tt-vmd: %s\n", line);
}

void log_message(int priority, const char *format, ...)
{
	va_list arguments;
	char message[2048];

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	write_log(priority, "", "", message);
}

void event_publish(enum host_event kind, const char *name, json_object *details, const char *format,
		   ...)
{
	json_object *event = details ? details : json_object_new_object();
	char message[2048], *line AUTO_FREE = NULL;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	line = format_text("%s: '%s': %s", kinds[kind].name, name, message);
	write_log(kinds[kind].priority, kinds[kind].name, name, line);

	json_put_string(event, "event", kinds[kind].name);
	json_put_int(event, "time_ms", (int64_t)(clock_ns(CLOCK_REALTIME) / NS_PER_MS));
	json_put_string(event, "name", name);
	json_put_string(event, "message", message);
	if (tell)
		tell(event);
	else
		json_object_put(event);
}

void event_publish_notes(const char *name, json_object *report)
{
	json_object *note;

	json_for_each(note, json_get(report, "notes"))
		event_publish(HOST_NOTED, name, NULL, "%s", json_object_get_string(note));
}

int event_if_refused(const char *name, const struct error *error)
{
	json_object *details;

	if (error->status != STATUS_REFUSED)
		return -1;
	details = json_object_new_object();
	json_put_int(details, "largest_budget", error->largest_budget);
	event_publish(HOST_REFUSED, name, details, "%s", error->message);
	return -1;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "host/notices.h"

#include <stdarg.h>
#include <stdio.h>

#include "api/history.h"
#include "base/clock.h"
#include "host/history_file.h"
#include "host/storms.h"

static const struct {
	const char *name;
	int priority;
	bool comes_in_storms;
} kinds[] = {
	[NOTICE_ADMITTED] = { "admitted", LOG_INFO },
	[NOTICE_REFUSED] = { "refused", LOG_NOTICE },
	[NOTICE_REMOVED] = { "removed", LOG_INFO },
	[NOTICE_LOADED] = { "loaded", LOG_INFO },
	[NOTICE_DEGRADED] = { "degraded", LOG_WARNING },
	[NOTICE_RECOVERED] = { "recovered", LOG_INFO },
	[NOTICE_OVERRUN] = { "overrun", LOG_WARNING, true },
	[NOTICE_MISSED] = { "missed", LOG_WARNING, true },
	[NOTICE_HELD] = { "held", LOG_INFO },
	[NOTICE_EXPIRED] = { "expired", LOG_NOTICE },
	[NOTICE_STEPPED] = { "stepped", LOG_WARNING },
	[NOTICE_REALIGNED] = { "realigned", LOG_NOTICE },
	[NOTICE_DISTURBED] = { "disturbed", LOG_WARNING, true },
	[NOTICE_NOTED] = { "noted", LOG_NOTICE },
	[NOTICE_DROPPED] = { "dropped", LOG_WARNING },
	[NOTICE_OVERFLOWED] = { "overflowed", LOG_WARNING, true },
	[NOTICE_MOVED] = { "moved", LOG_INFO },
	[NOTICE_KEPT] = { "kept", LOG_INFO },
	[NOTICE_ABSENT] = { "absent", LOG_WARNING },
	[NOTICE_RELOADED] = { "reloaded", LOG_NOTICE },
	[NOTICE_LATE] = { "late", LOG_WARNING, true },
	[NOTICE_ENDED] = { "ended", LOG_INFO },
};

static void (*tell)(json_object *notice);

void notices_set_listener(void (*listener)(json_object *notice))
{
	tell = listener;
}

static void store(json_object *notice, int priority)
{
	const char *kind = json_string(notice, "event"), *name = json_string(notice, "name");
	char *line AUTO_FREE =
		format_text("%s: '%s': %s", kind, name, json_string(notice, "message"));
	bool in_journal = history_is_in_journal();

	if (json_has(notice, "left_out"))
		append_text(&line, " (%lld like it are left out before this)",
			    (long long)json_int(notice, "left_out"));
	if (!in_journal)
		history_file_append(json_text(notice));
	log_notice(priority, kind, name, line, in_journal ? json_text(notice) : NULL);
}

void notices_store_left_out(bool all)
{
	json_object *notice;

	while ((notice = storms_take_held(all))) {
		store(notice, LOG_WARNING);
		json_object_put(notice);
	}
}

void notice_publish(enum notice_kind kind, const char *name, json_object *details,
		    const char *format, ...)
{
	json_object *notice = details ? details : json_object_new_object();
	char message[2048];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	json_put_string(notice, "event", kinds[kind].name);
	json_put_int(notice, "time_ms", (int64_t)(clock_ns(CLOCK_REALTIME) / NS_PER_MS));
	json_put_string(notice, "name", name);
	json_put_string(notice, "message", message);
	if (!kinds[kind].comes_in_storms || storms_let_pass(notice))
		store(notice, kinds[kind].priority);
	/* Whoever follows them has seen them all. */
	json_object_object_del(notice, "left_out");
	if (tell)
		tell(notice);
	else
		json_object_put(notice);
}

void notice_publish_notes(const char *name, const struct notes *notes)
{
	for (size_t i = 0; i < notes->count; i++)
		notice_publish(NOTICE_NOTED, name, NULL, "%s", notes->each[i]);
}

int notice_if_refused(const char *name, const struct error *error)
{
	json_object *details;

	if (error->status != STATUS_REFUSED)
		return -1;
	details = json_object_new_object();
	json_put_int(details, "largest_budget", error->largest_budget);
	notice_publish(NOTICE_REFUSED, name, details, "%s", error->message);
	return -1;
}

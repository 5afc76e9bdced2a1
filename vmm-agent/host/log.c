// SPDX-License-Identifier: GPL-2.0-only
#include "host/log.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <systemd/sd-journal.h>

#include "api/history.h"
#include "base/clock.h"
#include "base/text.h"
#include "host/lanes.h"

/* So that whoever gets an answer finds it in the log, unless the log is stuck. */
#define PATIENCE_NS (250 * NS_PER_MS)
#define MAX_WAITING_LINES 4096

struct line {
	int priority;
	const char *kind;
	char *name;
	char *text;
	char *field; /* for the history, or NULL */
};

static atomic_uint nr_waiting, nr_dropped;

static void write_line(int priority, const char *kind, const char *name, const char *text,
		       const char *field)
{
	sd_journal_send("MESSAGE=%s", text, "PRIORITY=%d", priority, "SYSLOG_IDENTIFIER=tt-vmd",
			"TT_VM_EVENT=%s", kind, "TT_VM_NAME=%s", name,
			field ? HISTORY_FIELD "=%s" : NULL, field, NULL);
	/* Under systemd, standard error goes to the journal too. */
	if (!getenv("JOURNAL_STREAM"))
		fprintf(stderr, "tt-vmd: %s\n", text);
}

static void report_dropped_lines(void)
{
	unsigned int count = atomic_exchange(&nr_dropped, 0);
	char *text AUTO_FREE = format_text(
		"the log could not be written for a while, so %u lines are missing from it", count);

	if (count)
		write_line(LOG_WARNING, "", "", text, NULL);
}

static void write_waiting_line(void *argument)
{
	struct line *line = argument;

	write_line(line->priority, line->kind, line->name, line->text, line->field);
	free(line->field);
	free(line->name);
	free(line->text);
	free(line);
	if (atomic_fetch_sub(&nr_waiting, 1) == 1)
		report_dropped_lines();
}

void log_notice(int priority, const char *kind, const char *name, const char *message,
		const char *json)
{
	struct line *line;

	if (atomic_load(&nr_waiting) >= MAX_WAITING_LINES) {
		atomic_fetch_add(&nr_dropped, 1);
		return;
	}
	atomic_fetch_add(&nr_waiting, 1);
	line = allocate(1, sizeof(*line));
	*line = (struct line){ priority, kind, copy_text(name), text_printable(message),
			       json ? copy_text(json) : NULL };
	lane_call_within(LANE_OF_THE_LOG, PATIENCE_NS, write_waiting_line, line);
}

void log_message(int priority, const char *format, ...)
{
	va_list arguments;
	char message[2048];

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	log_notice(priority, "", "", message, NULL);
}

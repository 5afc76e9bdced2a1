/* SPDX-License-Identifier: GPL-2.0-only */
/* What happens to the schedule, for the journal and for `tt-vm events`. From any thread. */
#ifndef HOST_EVENTS_H
#define HOST_EVENTS_H

#include "base/json.h"

enum host_event {
	HOST_ADMITTED,
	HOST_REFUSED,
	HOST_REMOVED,
	HOST_LOADED,
	HOST_DEGRADED,
	HOST_RECOVERED,
	HOST_OVERRUN,
	HOST_MISSED,
	HOST_HELD,
	HOST_EXPIRED,
	HOST_STEPPED,
	HOST_REALIGNED,
	HOST_DISTURBED,
	HOST_NOTED,
	HOST_DROPPED,
	HOST_OVERFLOWED,
};

/* @listener takes over each event. Set before there are threads. */
void events_set_listener(void (*listener)(json_object *event));

/* @name is a VM's or a task's. Takes over @details, which may be NULL. */
void event_publish(enum host_event kind, const char *name, json_object *details, const char *format,
		   ...) PRINTF_LIKE(4, 5);
/* Publishes the notes of a result that no person will read. */
void event_publish_notes(const char *name, json_object *report);
/* Publishes @error if it is a refusal. Returns -1. */
int event_if_refused(const char *name, const struct error *error);

/* For the log alone. */
void log_message(int priority, const char *format, ...) PRINTF_LIKE(2, 3);

#endif /* HOST_EVENTS_H */

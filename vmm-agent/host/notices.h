/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A notice tells of something that has happened to the schedule. It goes to the log and the
 * history, and `tt-vm events` shows it. From any thread.
 */
#ifndef HOST_NOTICES_H
#define HOST_NOTICES_H

#include "base/notes.h"
#include "host/log.h"

enum notice_kind {
	NOTICE_ADMITTED,
	NOTICE_REFUSED,
	NOTICE_REMOVED,
	NOTICE_LOADED,
	NOTICE_DEGRADED,
	NOTICE_RECOVERED,
	NOTICE_OVERRUN,
	NOTICE_MISSED,
	NOTICE_HELD,
	NOTICE_EXPIRED,
	NOTICE_STEPPED,
	NOTICE_REALIGNED,
	NOTICE_DISTURBED,
	NOTICE_NOTED,
	NOTICE_DROPPED,
	NOTICE_OVERFLOWED,
	NOTICE_MOVED,
	NOTICE_KEPT,
	NOTICE_ABSENT,
	NOTICE_RELOADED,
	NOTICE_LATE,
	NOTICE_ENDED,
};

/* @listener takes over each notice. Set before there are threads. */
void notices_set_listener(void (*listener)(json_object *notice));

/* @name is a VM's or a task's. Takes over @details, which may be NULL. */
void notice_publish(enum notice_kind kind, const char *name, json_object *details,
		    const char *format, ...) PRINTF_LIKE(4, 5);
/* Stores what storms.h has held back and is due, or all of it. */
void notices_store_left_out(bool all);
/* Publishes the notes of a result that no person will read. */
void notice_publish_notes(const char *name, const struct notes *notes);
/* Publishes @error if it is a refusal. Returns -1. */
int notice_if_refused(const char *name, const struct error *error);

#endif /* HOST_NOTICES_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Publishes a notice for a task that misses turns, loses too much within them, or answers late,
 * and names the culprit. On the main loop only.
 */
#ifndef WATCHING_PROMISES_H
#define WATCHING_PROMISES_H

#include "device/device.h"

/* Compares @schedule with that of an earlier call, about a second ago. */
void promises_check(struct schedule *schedule);
/* Before the next function, which takes over @details. */
void promises_gather_news(struct schedule *schedule);
void promises_publish_miss(const struct schedule *schedule, const struct admitted *task,
			   json_object *details, const char *what);
/* For a task that has ended before its last news were told. */
void promises_publish_last(const struct admitted *task, u64 slot_ns);

#endif /* WATCHING_PROMISES_H */

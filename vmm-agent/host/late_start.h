/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Tasks whose first slot is far away, because work that was accepted earlier fills their core.
 * A thread that is bound to one would stand still until then, so a vCPU is bound only shortly before.
 */
#ifndef HOST_LATE_START_H
#define HOST_LATE_START_H

#include "device/device.h"
#include "plan/placement.h"

/* How long it is until slot @start is near enough, for a task with this period. 0 if it is. */
u64 late_start_until_ns(const struct schedule *schedule, u64 start, u32 period);
/* The same for a task that has no thread yet. */
u64 late_start_ns(const struct schedule *schedule, const struct admitted *task);
/* Such as "1200s", for the time until @slot. */
struct short_text late_start_text(const struct schedule *schedule, u64 slot);
/* Adds a note if @start is far away, and says if it is. */
bool late_start_note(const struct schedule *schedule, u64 start, u32 period, struct notes *notes);

/* As place_tasks(), but a core with a long aperiodic job is taken only if no other has room. */
int late_start_place_tasks(const struct schedule *schedule, struct layout *layout,
			   struct task *tasks, size_t count, enum grouping grouping,
			   struct error *error);
/* Moves the first slots of a VM's waiting tasks up, if there is room by now. Says if it did. */
bool late_start_hasten(const struct schedule *schedule, const char *uuid);

#endif /* HOST_LATE_START_H */

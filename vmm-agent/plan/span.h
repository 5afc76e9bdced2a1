/* SPDX-License-Identifier: GPL-2.0-only */
/* Which slots of a workload are worth simulating and showing. */
#ifndef PLAN_SPAN_H
#define PLAN_SPAN_H

#include "model/workload.h"

/* Up to this many long slots are few enough to be shown one by one. */
#define FEW_SLOTS 1000

/* The slots that are kept. The tasks start @run_up slots before them. */
struct span {
	u64 first;
	u64 run_up;
	u32 nr_slots;
};

/* The first of 1, 2, 5, 10, 20 and so on that is @least or more. */
u64 round_number(u64 least);
/* Of the tasks whose period is at most @limit slots. NULL if there is none. */
const struct task *slowest_task(const struct workload *workload, u64 limit);
/* Enough slots to see the longest period, all actions, and a cycle if that is short. */
u64 span_usual_length(const struct workload *workload);
/* A run-up after which a simulation is in step with a schedule that has run for ever. */
u64 span_run_up(const struct workload *workload);

#endif /* PLAN_SPAN_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The intervals of one core's cycle, and their spare capacities. */
#ifndef SSM_INTERVALS_H
#define SSM_INTERVALS_H

#include "model.h"

struct ssm_interval {
	u32 start;
	u32 end;
	s32 spare; /* negative when it borrows from the intervals before it */
};

struct ssm_intervals;

/* @demands must be feasible. NULL without memory, or if their cycle is 0 or has too many releases. */
struct ssm_intervals *ssm_intervals_create(const struct ssm_demand *demands, size_t count);
void ssm_intervals_destroy(struct ssm_intervals *intervals);
const struct ssm_interval *ssm_intervals_list(const struct ssm_intervals *intervals, size_t *count);

/*
 * The slack at a slot is its number less all budgets due by then. This gives the
 * least slack from slot @first to slot @last, in any cycles, in O(log n).
 */
u64 ssm_intervals_least_slack(const struct ssm_intervals *intervals, u64 first, u64 last);

#endif /* SSM_INTERVALS_H */

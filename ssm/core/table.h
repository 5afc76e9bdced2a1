/* SPDX-License-Identifier: GPL-2.0-only */
/* The slot-shifting table of one core: the intervals of a cycle and their spare capacities. */
#ifndef SSM_TABLE_H
#define SSM_TABLE_H

#include "model.h"

struct ssm_interval {
	u32 start;
	u32 end;
	s32 spare; /* negative when it borrows from the intervals before it */
};

struct ssm_table;

/* @demands must be feasible. NULL without memory, or if their cycle is 0 or has too many releases. */
struct ssm_table *ssm_table_create(const struct ssm_demand *demands, size_t count);
void ssm_table_destroy(struct ssm_table *table);
const struct ssm_interval *ssm_table_intervals(const struct ssm_table *table, size_t *count);

/*
 * The slack at a slot is its number less all budgets due by then. This gives the
 * least slack from slot @first to slot @last, in any cycles, in O(log n).
 */
u64 ssm_table_least_slack(const struct ssm_table *table, u64 first, u64 last);

#endif /* SSM_TABLE_H */

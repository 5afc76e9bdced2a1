/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The tests that ssm_check() is made of. Each takes its work off *@effort, and gives
 * SSM_UNDECIDED if that is too little. More effort never turns SSM_FEASIBLE into anything else.
 */
#ifndef SSM_FEASIBILITY_H
#define SSM_FEASIBILITY_H

#include "model.h"

enum ssm_verdict { SSM_FEASIBLE, SSM_INFEASIBLE, SSM_UNDECIDED, SSM_OUT_OF_MEMORY };

struct ssm_demands {
	const struct ssm_demand *each;
	size_t count;
};

/* What is known of the intervals that are overfull: more slots are due in them than they have. */
struct ssm_overfull {
	u64 longest; /* none is longer than this, which may be SSM_NEVER */
	u64 length; /* of one that was found, or 0 */
	u64 needed;
};

/* Returns false, and takes nothing, if there is less than @work. */
static inline bool ssm_spend(u64 *effort, u64 work)
{
	if (work > *effort)
		return false;
	*effort -= work;
	return true;
}

/* feasibility.c. All the tests in turn. Fills in @refusal, if there is one, but for its advice. */
enum ssm_verdict ssm_judge(struct ssm_demands set, u64 *effort, struct ssm_refusal *refusal);

/* load.c. SSM_FEASIBLE if the jobs book no more than the whole core. */
enum ssm_verdict ssm_check_load(struct ssm_demands set, u64 *effort);
/* How many of @slots the jobs book, rounded up. */
u64 ssm_booked_of(struct ssm_demands set, u32 slots);
/* For a load of at most 1: no longer interval is overfull. SSM_NEVER if it is too near to 1. */
u64 ssm_load_horizon(struct ssm_demands set);

/*
 * demand_bound.c. These two take all jobs to start together, and lower @overfull->longest.
 * The first is quick, and finds the longest overfull interval. The second finds the shortest.
 */
enum ssm_verdict ssm_bound_from_above(struct ssm_demands set, u64 *effort,
				      struct ssm_overfull *overfull);
enum ssm_verdict ssm_bound_from_below(struct ssm_demands set, u64 *effort,
				      struct ssm_overfull *overfull);
/* Is there a slot at which all jobs with a deadline up to @longest start? False if in doubt. */
bool ssm_start_together(struct ssm_demands set, u64 longest, u64 *effort);

/* offset_demand.c. Exact up to @overfull->longest, if the timed jobs' cycle has few releases. */
enum ssm_verdict ssm_check_each_start(struct ssm_demands set, u64 *effort,
				      struct ssm_overfull *overfull);

/* offset_groups.c. The same for any cycle, with the offsets of only some jobs at a time. */
enum ssm_verdict ssm_check_groups(struct ssm_demands set, u64 *effort,
				  struct ssm_overfull *overfull);

#endif /* SSM_FEASIBILITY_H */

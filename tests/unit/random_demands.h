/* SPDX-License-Identifier: GPL-2.0-only */
/* Random jobs of any period, and what the core says of a set of them. */
#ifndef RANDOM_DEMANDS_H
#define RANDOM_DEMANDS_H

#include "period_oracle.h"

#define FAR_SLOT 2000000000000000ULL

static inline struct ssm_demand random_demand(u32 shortest, u32 longest, u32 sharers,
					      bool with_offset)
{
	struct ssm_demand demand = { .period = random_in(shortest, longest),
				     .on_event = !random_in(0, 4) };

	if (!demand.on_event && longest < 1000000 && !random_in(0, 2)) {
		demand.fraction.parts = random_in(2, 3);
		demand.fraction.over = random_in(1, demand.fraction.parts - 1);
	}
	if (!demand.on_event && with_offset)
		demand.offset = random_in(0, demand.period - 1);
	demand.deadline = demand.period - demand.offset;
	if (random_in(0, 3))
		demand.deadline = random_in(1, demand.deadline);
	demand.budget = random_in(1, (u32)ssm_min(demand.deadline, demand.period / sharers + 1));
	return demand;
}

static inline enum ssm_reason reason_for(const struct set *set, struct ssm_refusal *refusal)
{
	*refusal = (struct ssm_refusal){ 0 };
	assert_in_range(ssm_check(set->demands, set->count, set->count - 1, refusal), SSM_OK,
			SSM_REFUSED);
	return refusal->reason;
}

static inline bool is_accepted(const struct set *set)
{
	return ssm_check(set->demands, set->count, 0, NULL) == SSM_OK;
}

#endif /* RANDOM_DEMANDS_H */

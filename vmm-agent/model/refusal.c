// SPDX-License-Identifier: GPL-2.0-only
#include "model/refusal.h"

#include "model/duration.h"

void error_add_largest_budget(struct error *error, u32 budget, u64 slot_ns)
{
	error->largest_budget = budget;
	error_append(error, "; the largest budget that would be accepted is %s",
		     slots_text(budget, slot_ns).text);
}

void error_add_remedies(struct error *error, const struct ssm_refusal *refusal, u64 slot_ns)
{
	error_add_largest_budget(error, refusal->largest_budget, slot_ns);
	error->shortest_deadline = refusal->shortest_deadline;
	if (refusal->shortest_deadline)
		error_append(error, "; with the whole budget, the shortest deadline is %s",
			     slots_text(refusal->shortest_deadline, slot_ns).text);
}

static int explain_long_cycle(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error)
{
	error_set(
		error, STATUS_REFUSED,
		"a period of %s would take the cycle of core %u from %u slots past the limit of %u",
		slots_text(refusal->period, slot_ns).text, refusal->core, refusal->cycle,
		SSM_MAX_CYCLE);
	error->nearby_period = refusal->nearby_period;
	if (refusal->nearby_period)
		error_append(error, "; a period of %s would not",
			     slots_text(refusal->nearby_period, slot_ns).text);
	return -1;
}

int refusal_to_error(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error)
{
	switch (refusal->reason) {
	case SSM_OVERLOAD:
		error_set(error, STATUS_REFUSED, "core %u would need %s in every %s", refusal->core,
			  time_text(refusal->needed * slot_ns).text,
			  time_text(refusal->cycle * slot_ns).text);
		break;
	case SSM_CLASH:
		error_set(
			error, STATUS_REFUSED,
			"on core %u, the work that is due %s into every %s could not all be done by then",
			refusal->core, time_text(refusal->slot * slot_ns).text,
			time_text(refusal->cycle * slot_ns).text);
		break;
	case SSM_CROWDED:
		error_set(
			error, STATUS_REFUSED,
			"on core %u, events at the worst moment would make %s of work due within %s",
			refusal->core, time_text(refusal->needed * slot_ns).text,
			time_text(refusal->length * slot_ns).text);
		break;
	case SSM_TOO_HARD:
		error_set(
			error, STATUS_REFUSED,
			"it may fit, but checking it against every moment at which events can come is past the limit of effort; use fewer windows or shorter periods on that core");
		if (!refusal->largest_budget)
			return -1;
		break;
	case SSM_UNSETTLED:
		return refused(
			error,
			"%u earlier changes of this task have yet to take effect; try again when they have",
			SSM_MAX_SERVERS - 1);
	case SSM_NO_SPARE:
		error_set(
			error, STATUS_REFUSED,
			"it needs %s, but the spare capacity of core %u before the deadline is %s",
			slots_text(refusal->needed, slot_ns).text, refusal->core,
			slots_text(refusal->spare, slot_ns).text);
		break;
	case SSM_LONG_CYCLE:
		return explain_long_cycle(refusal, slot_ns, error);
	case SSM_NO_BOUNDARY:
		if (!refusal->cycle)
			return refused(
				error,
				"the running tasks have no common cycle boundary within %u slots at which to switch",
				SSM_MAX_CYCLE);
		return refused(
			error,
			"a switch at any of the next boundaries of the %u-slot cycle would break a guarantee already given",
			refusal->cycle);
	default:
		if (refusal->needed > SSM_MAX_JOBS)
			return refused(
				error,
				"the schedule would pass its limit of %u jobs; remove some first",
				SSM_MAX_JOBS);
		return refused(error,
			       "the schedule would pass its limit of %u tasks; remove some first",
			       SSM_MAX_TASKS);
	}
	error_add_remedies(error, refusal, slot_ns);
	return -1;
}

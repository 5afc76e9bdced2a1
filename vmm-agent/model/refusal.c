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
		error_append(error, "; to keep the whole budget, give a deadline of at least %s",
			     slots_text(refusal->shortest_deadline, slot_ns).text);
}

static int explain_long_cycle(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error)
{
	error_set(
		error, STATUS_REFUSED,
		"with a period of %s, the timetable of core %u would take too long to repeat: its cycle, now %s, would go past the limit of %s",
		slots_text(refusal->period, slot_ns).text, refusal->core,
		slots_text(refusal->cycle, slot_ns).text, slots_text(SSM_MAX_CYCLE, slot_ns).text);
	error->nearby_period = refusal->nearby_period;
	if (refusal->nearby_period)
		error_append(error, "; a period of %s would stay within the limit",
			     slots_text(refusal->nearby_period, slot_ns).text);
	return -1;
}

int refusal_to_error(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error)
{
	switch (refusal->reason) {
	case SSM_OVERLOAD:
		error_set(error, STATUS_REFUSED, "core %u would have to do %s of work in every %s",
			  refusal->core, time_text(refusal->needed * slot_ns).text,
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
			"if event-triggered tasks woke at the worst moment, core %u would have to do %s of work within %s",
			refusal->core, time_text(refusal->needed * slot_ns).text,
			time_text(refusal->length * slot_ns).text);
		break;
	case SSM_TOO_HARD:
		error_set(
			error, STATUS_REFUSED,
			"it may fit, but checking every moment at which the event-triggered tasks on its core could wake would take too long; put fewer tasks on that core, or give them shorter periods");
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
			"it needs %s, but the spare capacity of core %u before the deadline is only %s",
			slots_text(refusal->needed, slot_ns).text, refusal->core,
			slots_text(refusal->spare, slot_ns).text);
		break;
	case SSM_LONG_CYCLE:
		return explain_long_cycle(refusal, slot_ns, error);
	case SSM_NO_BOUNDARY:
		if (!refusal->cycle)
			return refused(
				error,
				"the change has to begin when the present periods of all the tasks that it changes start together, and such moments are further apart than the limit of %s; change fewer tasks at a time",
				slots_text(SSM_MAX_CYCLE, slot_ns).text);
		return refused(
			error,
			"the change can begin only when the present periods of the tasks that it changes start together, every %s, and at each of the next such moments it would take time that is already guaranteed; try again later, or remove those tasks and add them again",
			slots_text(refusal->cycle, slot_ns).text);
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

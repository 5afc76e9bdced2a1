// SPDX-License-Identifier: GPL-2.0-only
#include "model/refusal.h"

#include "model/duration.h"

void error_add_remedies(struct error *error, const struct ssm_refusal *refusal, u64 slot_ns)
{
	error->largest_budget = refusal->largest_budget;
	error->shortest_deadline = refusal->shortest_deadline;
	if (refusal->largest_budget)
		error_append(error, "; the largest budget that would be accepted is %s",
			     slots_text(refusal->largest_budget, slot_ns).text);
	else
		error_append(
			error,
			"; the largest budget that would be accepted is 0, so a smaller one does not help");
	if (refusal->shortest_deadline)
		error_append(error, "; to keep the whole budget, give a deadline of at least %s",
			     slots_text(refusal->shortest_deadline, slot_ns).text);
}

static void explain_overload(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error)
{
	if (cycle_is_known(refusal->cycle))
		error_set(error, STATUS_REFUSED, "core %u would have to do %s of work in every %s",
			  refusal->core, time_text(refusal->needed * slot_ns).text,
			  time_text(refusal->cycle * slot_ns).text);
	else
		error_set(error, STATUS_REFUSED, "core %u would be more than 100%% booked",
			  refusal->core);
}

static void explain_clash(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error)
{
	error_set(error, STATUS_REFUSED, "on core %u, the work that is due %s%s into ",
		  refusal->core, refusal->slot == SSM_MAX_CYCLE ? "more than " : "",
		  time_text(refusal->slot * slot_ns).text);
	if (cycle_is_known(refusal->cycle))
		error_append(error, "every %s", time_text(refusal->cycle * slot_ns).text);
	else
		error_append(error, "the timetable");
	error_append(error, " could not all be done by then");
}

static void explain_doubt(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error)
{
	if (refusal->length)
		error_set(
			error, STATUS_REFUSED,
			"it may fit, but the periods on core %u repeat together too rarely to check each window; if all opened at once, it would have to do %s of work within %s",
			refusal->core, time_text(refusal->needed * slot_ns).text,
			time_text(refusal->length * slot_ns).text);
	else /* The module names no core if it gives up on a change of several. */
		error_set(
			error, STATUS_REFUSED,
			"it may fit, but checking every way in which the windows can meet would take too long");
}

static void explain_no_boundary(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error)
{
	error_set(error, STATUS_REFUSED,
		  "the new timing fits, but at each of the next moments at which it could begin");
	if (cycle_is_known(refusal->cycle))
		error_append(error, ", one in every %s,", slots_text(refusal->cycle, slot_ns).text);
	error_append(
		error,
		" it would take time that is already guaranteed; try again later, or remove the tasks that change and add them again");
}

void refusal_explain(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error)
{
	switch (refusal->reason) {
	case SSM_OVERLOAD:
		explain_overload(refusal, slot_ns, error);
		break;
	case SSM_CLASH:
		explain_clash(refusal, slot_ns, error);
		break;
	case SSM_CROWDED:
		error_set(error, STATUS_REFUSED,
			  "at the worst moment, core %u would have to do %s of work within %s",
			  refusal->core, time_text(refusal->needed * slot_ns).text,
			  time_text(refusal->length * slot_ns).text);
		break;
	case SSM_TOO_HARD:
		explain_doubt(refusal, slot_ns, error);
		break;
	case SSM_UNSETTLED:
		error_set(
			error, STATUS_REFUSED,
			"%u earlier changes of this task have yet to take effect; try again when they have",
			SSM_MAX_SERVERS - 1);
		break;
	case SSM_NO_SPARE:
		error_set(
			error, STATUS_REFUSED,
			"it needs %s, but the spare capacity of core %u before the deadline is only %s",
			slots_text(refusal->needed, slot_ns).text, refusal->core,
			slots_text(refusal->spare, slot_ns).text);
		break;
	case SSM_NO_BOUNDARY:
		explain_no_boundary(refusal, slot_ns, error);
		break;
	case SSM_TOO_MANY:
		error_set(error, STATUS_REFUSED,
			  "the schedule would pass its limit of %u %s; remove some first",
			  refusal->needed > SSM_MAX_JOBS ? SSM_MAX_JOBS : SSM_MAX_TASKS,
			  refusal->needed > SSM_MAX_JOBS ? "jobs" : "tasks");
		break;
	default:
		/* An older module runs on until the next boot, and refuses a long cycle. */
		error_set(
			error, STATUS_REFUSED,
			"the loaded ssm module cannot mix these periods on core %u; load the one that came with this tt-vmd",
			refusal->core);
	}
}

int refusal_to_error(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error)
{
	enum ssm_reason reason = refusal->reason;

	refusal_explain(refusal, slot_ns, error);
	if (reason == SSM_OVERLOAD || reason == SSM_CLASH || reason == SSM_CROWDED ||
	    reason == SSM_NO_SPARE ||
	    (reason == SSM_TOO_HARD && (refusal->largest_budget || refusal->shortest_deadline)))
		error_add_remedies(error, refusal, slot_ns);
	return -1;
}

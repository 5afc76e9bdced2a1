// SPDX-License-Identifier: GPL-2.0-only
/*
 * Offsets are ruled out a range at a time, so that the work goes with the jobs that are in the
 * way and not with the slots. A window at any offset from first to last
 *
 * - lies within first to last + budget, so the budget must fit there loosely, and
 * - covers last to first + budget, so that part must fit without a gap.
 *
 * A range that passes both tests is halved.
 */
#include "plan/fixed_window.h"

static void set_window(struct search *search, u32 offset, u32 deadline, u32 budget)
{
	for (size_t i = 0; i < search->count; i++)
		*search->tasks[i].jobs =
			(struct ssm_job_spec){ ANY_CORE, offset, deadline, budget };
}

static bool could_fit(struct search *search, u32 offset, u32 deadline, u32 budget)
{
	size_t mark = layout_mark(search->layout);
	bool fits;

	set_window(search, offset, deadline, budget);
	fits = search_cores(search);
	layout_rewind(search->layout, mark);
	return fits;
}

static bool search_offsets(struct search *search, u32 first, u32 last, u32 budget)
{
	u32 spread = last - first, middle = first + spread / 2;

	if (search->gave_up)
		return false;
	if (!spread) {
		set_window(search, first, budget, budget);
		return search_cores(search);
	}
	if ((spread < budget && !could_fit(search, last, budget - spread, budget - spread)) ||
	    !could_fit(search, first, budget + spread, budget))
		return false;
	return search_offsets(search, first, middle, budget) ||
	       search_offsets(search, middle + 1, last, budget);
}

bool search_fixed_window(struct search *search)
{
	struct ssm_job_spec window = *search->tasks->jobs;
	u32 spread = (u32)ssm_min(window.deadline - window.budget,
				  layout_phases(search->layout, search->tasks) - 1);

	if (could_fit(search, window.offset, window.deadline, window.budget)) {
		/* From here on, no one core is to blame. */
		search->explain = false;
		search->refusal.reason = SSM_FITS;
		if (search_offsets(search, window.offset, window.offset, window.budget) ||
		    (spread && search_offsets(search, window.offset + 1, window.offset + spread,
					      window.budget)))
			return true;
	}
	set_window(search, window.offset, window.deadline, window.budget);
	return false;
}

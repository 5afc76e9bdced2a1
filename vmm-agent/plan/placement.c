// SPDX-License-Identifier: GPL-2.0-only
#include "plan/placement.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "model/refusal.h"
#include "plan/obstacles.h"
#include "plan/search.h"

/* Housekeeping that comes more rarely than this keeps the host waiting for too long. */
#define LONGEST_HOUSEKEEPING_NS NS_PER_SECOND

static void set_window(struct search *search, u32 offset, u32 deadline)
{
	for (size_t i = 0; i < search->count; i++) {
		search->tasks[i].jobs->offset = offset;
		search->tasks[i].jobs->deadline = deadline;
	}
}

/* Whatever does not fit with the whole window to move in fits at no one offset. */
static bool gang_fits_loosely(struct search *search)
{
	size_t mark = layout_mark(search->layout);

	if (!search_cores(search))
		return false;
	layout_rewind(search->layout, mark);
	for (size_t i = 0; i < search->count; i++)
		search->tasks[i].jobs->core = ANY_CORE;
	return true;
}

/* A job whose deadline equals its budget has no slot to choose, so the gang stays together. */
static bool search_gang(struct search *search)
{
	struct ssm_job_spec window = *search->tasks->jobs;
	u32 last = window.offset + window.deadline - window.budget;

	if (!gang_fits_loosely(search))
		return false;
	search->explain = false;
	search->refusal.reason = SSM_FITS;
	for (u32 offset = window.offset; offset <= last && !search->gave_up; offset++) {
		set_window(search, offset, window.budget);
		if (search_cores(search))
			return true;
	}
	set_window(search, window.offset, window.deadline);
	return false;
}

static bool run_search(struct search *search, u64 effort)
{
	search->effort_limit = layout_effort(search->layout) + effort;
	return search->grouping == GROUP_GANG ? search_gang(search) : search_cores(search);
}

/* With no budget above @cap, and no deadline below @deadline that has room to grow. */
static bool fits_within(const struct search *asked, u32 cap, u32 deadline, u64 effort)
{
	struct task *tasks AUTO_FREE = allocate(asked->count, sizeof(*tasks));
	struct search search = { asked->layout, tasks, asked->count, .grouping = asked->grouping };
	size_t mark = layout_mark(search.layout);
	bool fits;

	for (size_t i = 0; i < search.count; i++) {
		tasks[i] = asked->tasks[i];
		tasks[i].jobs = allocate(tasks[i].nr_jobs, sizeof(*tasks[i].jobs));
		for (u32 job = 0; job < tasks[i].nr_jobs; job++) {
			tasks[i].jobs[job] = asked->tasks[i].jobs[job];
			tasks[i].jobs[job].budget = (u32)ssm_min(tasks[i].jobs[job].budget, cap);
		}
		tasks[i].jobs->deadline = (u32)ssm_min(ssm_max(tasks[i].jobs->deadline, deadline),
						       tasks[i].period - tasks[i].jobs->offset);
		/* A gang that was given its place must not gain room to move by the cut. */
		if (search.grouping == GROUP_GANG &&
		    tasks[i].jobs->deadline == asked->tasks[i].jobs->budget)
			tasks[i].jobs->deadline = tasks[i].jobs->budget;
	}
	fits = run_search(&search, effort);
	layout_rewind(search.layout, mark);
	for (size_t i = 0; i < search.count; i++)
		free(tasks[i].jobs);
	return fits;
}

static bool fits_with(const struct search *asked, u32 cap, u32 deadline)
{
	return fits_within(asked, cap, deadline, SEARCH_EFFORT / 4);
}

/* The most to which cutting every job's budget lets the whole group fit. */
static u32 largest_budget(const struct search *search)
{
	u32 fits = 0, too_much = 0;

	for (size_t i = 0; i < search->count; i++) {
		for (u32 job = 0; job < search->tasks[i].nr_jobs; job++)
			too_much = (u32)ssm_max(too_much, search->tasks[i].jobs[job].budget);
	}
	while (too_much > fits + 1) {
		u32 middle = fits + (too_much - fits) / 2;

		*(fits_with(search, middle, 0) ? &fits : &too_much) = middle;
	}
	return fits;
}

/* The least to which extending every task's deadline lets the whole group fit, or 0. */
static u32 shortest_deadline(const struct search *search)
{
	u32 too_short = UINT32_MAX, fits = 0;

	for (size_t i = 0; i < search->count; i++) {
		const struct task *task = &search->tasks[i];

		if (task->nr_jobs > 1)
			return 0;
		too_short = (u32)ssm_min(too_short, task->jobs->deadline);
		fits = (u32)ssm_max(fits, task->period - task->jobs->offset);
	}
	if (fits == too_short || !fits_with(search, UINT32_MAX, fits))
		return 0;
	while (fits > too_short + 1) {
		u32 middle = too_short + (fits - too_short) / 2;

		*(fits_with(search, UINT32_MAX, middle) ? &fits : &too_short) = middle;
	}
	return fits;
}

static bool fits_with_housekeeping(const struct search *asked, u32 budget, u32 period)
{
	struct layout *layout CLEANUP(layout_release) =
		layout_with_housekeeping(asked->layout, budget, period);
	struct search search = *asked;

	search.layout = layout;
	return fits_within(&search, UINT32_MAX, 0, SEARCH_EFFORT / 32);
}

/* The present share in longer stretches, or else a smaller share. Each is tried before it is named. */
static bool suggest_housekeeping(const struct search *search, bool same_share, struct error *error)
{
	static const u32 factors[] = { 2, 3, 4, 5, 10, 20, 50, 100, 200, 500 };
	const struct platform *platform = layout_platform(search->layout);

	for (size_t i = 0; i < ARRAY_SIZE(factors); i++) {
		u32 budget = platform->housekeeping_budget * (same_share ? factors[i] : 1);
		u32 period = platform->housekeeping_period * factors[i];

		if (period * platform->slot_ns > LONGEST_HOUSEKEEPING_NS)
			break;
		if (!fits_with_housekeeping(search, budget, period))
			continue;
		error_append(
			error,
			", and it would fit with \"housekeeping\": {\"budget\": %u, \"period\": %u}",
			budget, period);
		return true;
	}
	return false;
}

static void add_housekeeping_advice(const struct search *search, struct error *error)
{
	const struct platform *platform = layout_platform(search->layout);

	if (!platform->housekeeping_budget || search->gave_up ||
	    !fits_with_housekeeping(search, 0, platform->housekeeping_period))
		return;
	error_append(
		error,
		"; housekeeping, the %s in every %s that the host keeps for itself, is in the way",
		time_text(platform->housekeeping_budget * platform->slot_ns).text,
		time_text(platform->housekeeping_period * platform->slot_ns).text);
	if (!suggest_housekeeping(search, true, error) &&
	    !suggest_housekeeping(search, false, error))
		error_append(
			error,
			", and it would fit with \"housekeeping\": false, but a full core can then hang the host, so another core or a smaller budget is better");
}

static int explain(struct search *search, struct error *error)
{
	u64 slot_ns = layout_platform(search->layout)->slot_ns;
	const struct task *misfit = &search->tasks[search->misfit];
	u32 largest = search->refusal.largest_budget;

	if (search->grouping != GROUP_TABLE && search->refusal.reason != SSM_LONG_CYCLE)
		largest = largest_budget(search);
	search->refusal.largest_budget = largest;
	if (search->grouping == GROUP_SPREAD && search->refusal.reason != SSM_LONG_CYCLE)
		search->refusal.shortest_deadline = shortest_deadline(search);
	else if (search->grouping == GROUP_GANG || misfit->nr_jobs > 1)
		search->refusal.shortest_deadline = 0;

	if (search->refusal.reason) {
		refuse_naming_obstacles(&search->refusal, &search->occupants, slot_ns, error);
		if (misfit->jobs->core == ANY_CORE && cpus_count(&misfit->cores) > 1)
			error_locate(error, "no core has room");
		if (search->grouping == GROUP_TABLE)
			error_locate(error, "task '%s' does not fit", misfit->name);
	} else {
		if (search->grouping == GROUP_GANG)
			error_set(
				error, STATUS_REFUSED,
				"a gang needs %zu different cores that are all free for the same %s, and there is no such time between its offset and its deadline",
				search->count, slots_text(misfit->jobs->budget, slot_ns).text);
		else
			error_set(error, STATUS_REFUSED, "no cores were found for %zu tasks",
				  search->count);
		error_add_largest_budget(error, largest, slot_ns);
	}
	if (search->refusal.reason != SSM_LONG_CYCLE)
		add_housekeeping_advice(search, error);
	if (search->gave_up)
		error_append(
			error,
			" (the search stopped at its limit, before it had tried every placement; give cores and offsets to narrow it)");
	return -1;
}

int place_tasks(struct layout *layout, struct task *tasks, size_t count, enum grouping grouping,
		struct error *error)
{
	struct search search = { layout, tasks, count, grouping, .explain = error };
	int result = 0;

	if (count && !run_search(&search, SEARCH_EFFORT))
		result = error ? explain(&search, error) : -1;
	occupants_release(&search.occupants);
	return result;
}

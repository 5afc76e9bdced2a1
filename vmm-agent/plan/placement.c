// SPDX-License-Identifier: GPL-2.0-only
#include "plan/placement.h"

#include <stdlib.h>

#include "plan/fixed_window.h"
#include "plan/obstacles.h"

/* A search that has failed, and the number of tasks with those that have to follow it. */
struct failure {
	const struct search *search;
	size_t total;
};

/* A job whose deadline equals its budget has no slot to choose, so a gang stays together. */
static bool run_search(struct search *search, u64 effort)
{
	u64 doubts = layout_doubts(search->layout);
	bool found;

	search->effort_limit = layout_effort(search->layout) + effort;
	found = search->grouping == GROUP_GANG ? search_fixed_window(search) : search_cores(search);
	search->in_doubt = layout_doubts(search->layout) != doubts;
	return found;
}

static struct task *remedied_tasks(const struct failure *failure, const struct remedy *remedy)
{
	const struct search *asked = failure->search;
	struct task *tasks = allocate(failure->total, sizeof(*tasks));

	for (size_t i = 0; i < failure->total; i++) {
		struct ssm_job_spec *job;

		tasks[i] = task_copy(&asked->tasks[i]);
		if (asked->grouping == GROUP_TABLE ? i != asked->misfit : i >= asked->count)
			continue;
		remedy_apply(remedy, &tasks[i]);
		job = tasks[i].jobs;
		/* A gang that was given its place must not gain room to move by the cut. */
		if (asked->grouping == GROUP_GANG && job->deadline == asked->tasks[i].jobs->budget)
			job->deadline = job->budget;
	}
	return tasks;
}

static bool fits_with(const void *context, const struct remedy *remedy, u64 most_effort,
		      u64 *effort)
{
	const struct failure *failure = context;
	const struct search *asked = failure->search;
	struct layout *other CLEANUP(layout_release) =
		remedy->changes_housekeeping ?
			layout_with_housekeeping(asked->layout, remedy->housekeeping_budget,
						 remedy->housekeeping_period) :
			NULL;
	struct layout *layout = other ?: asked->layout;
	struct task *tasks AUTO_FREE = remedied_tasks(failure, remedy);
	struct search search = { layout, tasks, asked->count, .grouping = asked->grouping };
	struct search rest = { layout, tasks + asked->count, failure->total - asked->count,
			       .grouping = GROUP_SPREAD };
	size_t mark = layout_mark(layout);
	u64 before = layout_effort(layout);
	bool fits = run_search(&search, most_effort) &&
		    (!rest.count || run_search(&rest, most_effort));

	*effort += layout_effort(layout) - before;
	layout_rewind(layout, mark);
	for (size_t i = 0; i < failure->total; i++)
		free(tasks[i].jobs);
	return fits;
}

static void explain(const struct search *search, struct error *error)
{
	u64 slot_ns = layout_platform(search->layout)->slot_ns;
	const struct task *misfit = &search->tasks[search->misfit];

	if (search->refusal.reason) {
		explain_naming_obstacles(&search->refusal, &search->occupants, slot_ns, error);
		if (misfit->jobs->core == ANY_CORE && cpus_count(&misfit->cores) > 1)
			error_locate(error, "no core has room");
		if (search->grouping == GROUP_TABLE)
			error_locate(error, "task '%s' does not fit", misfit->name);
	} else if (search->grouping == GROUP_GANG) {
		error_set(
			error, STATUS_REFUSED,
			"a gang needs %zu different cores that are all free for the same %s, and %s between its offset and its deadline",
			search->count, slots_text(misfit->jobs->budget, slot_ns).text,
			search->gave_up || search->in_doubt ? "no such time was found" :
							      "there is no such time");
	} else {
		error_set(error, STATUS_REFUSED, "no cores were found for %zu tasks",
			  search->count);
	}
}

static struct blame blame_of(const struct search *search)
{
	return (struct blame){
		.misfit = search->refusal.reason ? search->misfit : search->count,
		.likely_budget = search->refusal.largest_budget,
		.gave_up = search->gave_up,
		.in_doubt = search->in_doubt,
		.doubt_is_told = search->refusal.reason == SSM_TOO_HARD,
	};
}

void error_add_limits_met(struct error *error, const struct blame *blame)
{
	if (blame->in_doubt && !blame->doubt_is_told)
		error_append(
			error,
			" (some placements may fit, but checking every way in which their windows can meet would take too long)");
	if (blame->gave_up)
		error_append(
			error,
			" (the search stopped at its limit, before it had tried every placement; give cores and offsets to narrow it)");
}

static void refuse(const struct search *search, size_t total, struct error *error)
{
	bool is_table = search->grouping == GROUP_TABLE;
	struct blame blame = blame_of(search);
	struct adviser adviser = {
		.platform = layout_platform(search->layout),
		.tasks = is_table ? &search->tasks[search->misfit] : search->tasks,
		.count = is_table ? 1 : search->count,
		.keeps_deadline = search->grouping == GROUP_GANG,
		.keeps_housekeeping = search->gave_up,
		.likely_budget = search->refusal.largest_budget,
		.fits = fits_with,
		.context = &(struct failure){ search, total },
	};

	explain(search, error);
	/* With no task to blame, a table has none whose settings could be meant. */
	if (!is_table || search->refusal.reason)
		advise(&adviser, error);
	error_add_limits_met(error, &blame);
}

static int place(struct search *search, size_t total, struct error *error)
{
	bool placed = !search->count || run_search(search, SEARCH_EFFORT);

	if (!placed && error)
		refuse(search, total, error);
	occupants_release(&search->occupants);
	return placed ? 0 : -1;
}

int place_tasks(struct layout *layout, struct task *tasks, size_t count, enum grouping grouping,
		struct error *error)
{
	return place(&(struct search){ layout, tasks, count, grouping, .explain = error }, count,
		     error);
}

int refuse_leading_tasks(struct layout *layout, struct task *tasks, size_t count, size_t total,
			 enum grouping grouping, struct error *error)
{
	place(&(struct search){ layout, tasks, count, grouping, .explain = true }, total, error);
	return -1;
}

int place_table_or_blame(struct layout *layout, struct task *tasks, size_t count,
			 struct blame *blame, struct error *error)
{
	struct search search = { layout, tasks, count, GROUP_TABLE, .explain = true };
	bool placed = !count || run_search(&search, SEARCH_EFFORT);

	if (!placed)
		explain(&search, error);
	*blame = blame_of(&search);
	occupants_release(&search.occupants);
	return placed ? 0 : -1;
}

bool table_is_placed(struct layout *layout, struct task *tasks, size_t count, u64 effort)
{
	return !count ||
	       run_search(&(struct search){ layout, tasks, count, .grouping = GROUP_TABLE },
			  effort);
}

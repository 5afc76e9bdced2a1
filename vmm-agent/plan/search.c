// SPDX-License-Identifier: GPL-2.0-only
/*
 * Largest task first, onto the emptiest core, with backtracking. This is bin
 * packing, so the search is complete only within its limit of effort.
 */
#include "plan/search.h"

#include <stdlib.h>
#include <string.h>

/* From this many on, one unchecked pass is tried first, and checked as a whole. */
#define MANY_TASKS 16

struct choice {
	struct task *task;
	u32 nr_cores;
	double share;
	u32 core;
	u32 first_job;
	u32 nr_jobs;
};

struct candidate {
	u32 core;
	double cost;
};

struct walk {
	struct search *search;
	size_t group_mark;
	struct choice *choices;
	size_t count;
	bool backtrack;
};

static void add_jobs(struct layout *layout, const struct choice *choice, u32 core)
{
	for (u32 i = 0; i < choice->nr_jobs; i++) {
		struct ssm_job_spec job = choice->task->jobs[choice->first_job + i];

		if (job.core != ANY_CORE)
			continue;
		job.core = core;
		layout_add(layout, choice->task, &job);
	}
}

static void add_fixed_jobs_of(struct layout *layout, const struct task *task)
{
	for (u32 i = 0; i < task->nr_jobs; i++) {
		if (task->jobs[i].core != ANY_CORE)
			layout_add(layout, task, &task->jobs[i]);
	}
}

static void add_fixed_jobs(struct search *search, size_t mark, size_t count)
{
	layout_rewind(search->layout, mark);
	for (size_t i = 0; i < count; i++)
		add_fixed_jobs_of(search->layout, &search->tasks[i]);
}

static void blame_fixed_task(struct search *search, size_t mark)
{
	size_t fit = 0, too_many = search->count;

	while (too_many > fit + 1) {
		size_t middle = fit + (too_many - fit) / 2;

		add_fixed_jobs(search, mark, middle);
		*(layout_all_fit(search->layout, mark, NULL) ? &fit : &too_many) = middle;
	}
	add_fixed_jobs(search, mark, fit);
	mark = layout_mark(search->layout);
	add_fixed_jobs_of(search->layout, &search->tasks[fit]);
	layout_all_fit(search->layout, mark, &search->refusal);
	layout_list_occupants(search->layout, search->refusal.core, &search->occupants);
	search->misfit = fit;
}

static int by_cost(const void *left, const void *right)
{
	const struct candidate *a = left, *b = right;

	if (a->cost != b->cost)
		return a->cost > b->cost ? 1 : -1;
	return a->core > b->core ? 1 : -1;
}

/* In falling weight: sharing with a sibling, leaving the preferred core, far memory, the load. */
static struct candidate *rank_cores(const struct walk *walk, const struct choice *choice,
				    size_t *count)
{
	struct candidate *candidates = allocate(choice->nr_cores, sizeof(*candidates));
	const struct search *search = walk->search;

	*count = 0;
	for_each_cpu(core, &choice->task->cores) {
		size_t siblings =
			search->grouping == GROUP_TABLE ?
				0 :
				layout_added_since(search->layout, core, walk->group_mark);

		if (siblings && search->grouping == GROUP_GANG)
			continue;
		candidates[(*count)++] = (struct candidate){
			core,
			4.0 * (double)siblings + 2.0 * !cpus_has(&choice->task->preferred, core) +
				1.0 * !cpus_has(&choice->task->near_memory, core) +
				layout_share(search->layout, core),
		};
	}
	qsort(candidates, *count, sizeof(*candidates), by_cost);
	return candidates;
}

static bool try_core(struct walk *walk, const struct choice *choice, u32 core,
		     struct ssm_refusal *refusal)
{
	struct layout *layout = walk->search->layout;
	size_t mark = layout_mark(layout);

	add_jobs(layout, choice, core);
	if (layout_fits(layout, core, mark, refusal))
		return true;
	layout_rewind(layout, mark);
	return false;
}

static void blame(struct walk *walk, const struct choice *choice,
		  const struct candidate *candidates, size_t count)
{
	struct search *search = walk->search;
	u64 limit = layout_effort(search->layout) + SEARCH_EFFORT / 32;
	size_t mark = layout_mark(search->layout);

	search->misfit = (size_t)(choice->task - search->tasks);
	for (size_t i = 0; i < count && layout_effort(search->layout) < limit; i++) {
		struct ssm_refusal refusal = { 0 };

		try_core(walk, choice, candidates[i].core, &refusal);
		if (!i || refusal.largest_budget > search->refusal.largest_budget)
			search->refusal = refusal;
	}
	if (!search->refusal.reason)
		return;
	add_jobs(search->layout, choice, search->refusal.core);
	layout_list_occupants(search->layout, search->refusal.core, &search->occupants);
	layout_rewind(search->layout, mark);
}

static bool choose_from(struct walk *walk, size_t index)
{
	struct search *search = walk->search;
	struct choice *choice = &walk->choices[index];
	size_t count, mark = layout_mark(search->layout);
	struct candidate *candidates AUTO_FREE = NULL;
	bool fitted = false;

	if (index == walk->count)
		return true;
	candidates = rank_cores(walk, choice, &count);
	for (size_t i = 0; i < count && (!fitted || walk->backtrack); i++) {
		search->gave_up = layout_effort(search->layout) > search->effort_limit;
		if (search->gave_up)
			return false;
		choice->core = candidates[i].core;
		if (!try_core(walk, choice, choice->core, NULL))
			continue;
		fitted = true;
		if (choose_from(walk, index + 1))
			return true;
		layout_rewind(search->layout, mark);
	}
	if (!fitted && search->explain && !search->refusal.reason)
		blame(walk, choice, candidates, count);
	return false;
}

static bool choose_by_load_alone(struct walk *walk)
{
	struct layout *layout = walk->search->layout;
	size_t mark = layout_mark(layout), count;

	for (size_t i = 0; i < walk->count; i++) {
		struct candidate *candidates AUTO_FREE =
			rank_cores(walk, &walk->choices[i], &count);

		walk->choices[i].core = candidates->core;
		add_jobs(layout, &walk->choices[i], candidates->core);
	}
	if (layout_all_fit(layout, mark, NULL))
		return true;
	layout_rewind(layout, mark);
	return false;
}

static int hardest_first(const void *left, const void *right)
{
	const struct choice *a = left, *b = right;

	if (a->nr_cores != b->nr_cores)
		return a->nr_cores > b->nr_cores ? 1 : -1;
	if (a->share != b->share)
		return a->share < b->share ? 1 : -1;
	if (a->task != b->task)
		return a->task > b->task ? 1 : -1;
	return a->first_job > b->first_job ? 1 : -1;
}

static bool are_alike(const struct task *a, const struct task *b)
{
	return periods_equal(task_period(a), task_period(b)) && a->on_event == b->on_event &&
	       a->nr_jobs == b->nr_jobs &&
	       !memcmp(a->jobs, b->jobs, a->nr_jobs * sizeof(*a->jobs)) &&
	       !memcmp(&a->cores, &b->cores, sizeof(a->cores));
}

/* Other choices cannot help tasks that are all alike, nor more work than there are cores. */
static bool backtracking_may_help(const struct walk *walk)
{
	const struct layout *layout = walk->search->layout;
	double room = 1e-9;
	bool alike = true;

	for_each_cpu(core, &layout_platform(layout)->cores)
		room += 1 - layout_share(layout, core);
	for (size_t i = 0; i < walk->count; i++) {
		room -= walk->choices[i].share;
		alike &= are_alike(walk->choices[i].task, walk->choices->task) &&
			 !walk->choices[i].first_job;
	}
	return !alike && room >= 0;
}

static void add_choice(struct walk *walk, struct task *task, u32 first_job, u32 nr_jobs)
{
	struct choice choice = { task, cpus_count(&task->cores), 0, ANY_CORE, first_job, nr_jobs };

	for (u32 job = first_job; job < first_job + nr_jobs; job++) {
		if (task->jobs[job].core == ANY_CORE)
			choice.share += task_share_of(task, task->jobs[job].budget);
	}
	if (choice.share > 0)
		walk->choices[walk->count++] = choice;
}

static void list_choices(struct walk *walk, bool job_by_job)
{
	walk->count = 0;
	for (size_t i = 0; i < walk->search->count; i++) {
		struct task *task = &walk->search->tasks[i];
		u32 together = job_by_job && !task->background ? 1 : task->nr_jobs;

		for (u32 job = 0; job < task->nr_jobs; job += together)
			add_choice(walk, task, job, together);
	}
	qsort(walk->choices, walk->count, sizeof(*walk->choices), hardest_first);
	walk->backtrack = backtracking_may_help(walk);
}

/* A task's jobs stay on one core if they can. */
static bool choose(struct walk *walk)
{
	size_t nr_whole_tasks;

	list_choices(walk, false);
	if ((walk->count >= MANY_TASKS && walk->search->grouping != GROUP_GANG &&
	     choose_by_load_alone(walk)) ||
	    choose_from(walk, 0))
		return true;
	nr_whole_tasks = walk->count;
	list_choices(walk, true);
	/* The limit is that of the recursion's depth. */
	return walk->count > nr_whole_tasks && walk->count <= SSM_MAX_TASKS && choose_from(walk, 0);
}

static void write_cores(const struct walk *walk)
{
	for (size_t i = 0; i < walk->count; i++) {
		const struct choice *choice = &walk->choices[i];
		struct ssm_job_spec *jobs = &choice->task->jobs[choice->first_job];

		for (u32 job = 0; job < choice->nr_jobs; job++) {
			if (jobs[job].core == ANY_CORE)
				jobs[job].core = choice->core;
		}
	}
}

static size_t count_jobs(const struct search *search)
{
	size_t count = 0;

	for (size_t i = 0; i < search->count; i++)
		count += search->tasks[i].nr_jobs;
	return count;
}

bool search_cores(struct search *search)
{
	struct choice *choices AUTO_FREE = allocate(count_jobs(search), sizeof(*choices));
	struct walk walk = { search, layout_mark(search->layout), choices, 0, false };
	bool found;

	add_fixed_jobs(search, walk.group_mark, search->count);
	found = layout_all_fit(search->layout, walk.group_mark, NULL);
	if (found)
		found = choose(&walk);
	else if (search->explain)
		blame_fixed_task(search, walk.group_mark);

	if (found)
		write_cores(&walk);
	else
		layout_rewind(search->layout, walk.group_mark);
	return found;
}

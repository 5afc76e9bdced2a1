// SPDX-License-Identifier: GPL-2.0-only
/*
 * Planning is NP-hard, so this tries a few ways in turn, from the one that leaves
 * the most freedom at run time to the one that packs tightest. Each core of a plan
 * has passed the exact test.
 */
#include "plan/planner.h"

#include <stdlib.h>
#include <string.h>

#include "plan/precedence.h"
#include "plan/search.h"

/* One try, on copies of the tasks. */
struct attempt {
	const struct graph *graph;
	struct layout *layout;
	struct task *tasks;
};

static u32 end_of(const struct task *task)
{
	const struct ssm_job_spec *last = &task->jobs[task->nr_jobs - 1];

	return last->offset + last->deadline;
}

static u32 start_after_predecessors(const struct attempt *attempt, size_t index)
{
	const struct node *node = &attempt->graph->nodes[index];
	u32 start = node->start;

	for (size_t i = 0; i < node->nr_predecessors; i++)
		start = (u32)ssm_max(start, end_of(&attempt->tasks[node->predecessors[i]]));
	return start;
}

/* Each task of a chain gets a part of the chain's time in proportion to its budget. */
static void share_out_windows(struct attempt *attempt)
{
	for (size_t i = 0; i < attempt->graph->count; i++) {
		size_t index = attempt->graph->order[i];
		const struct node *node = &attempt->graph->nodes[index];
		struct task *task = &attempt->tasks[index];
		u32 start = start_after_predecessors(attempt, index);
		u64 slack = node->latest_end - start - node->length;

		if (task->nr_jobs > 1)
			continue;
		task->jobs->offset = start;
		task->jobs->deadline = node->length + (u32)(slack * node->length /
							    (node->length + node->work_after));
	}
}

static bool is_exhausted(const struct layout *layout)
{
	return layout_effort(layout) > 2 * SEARCH_EFFORT;
}

static bool job_fits(struct layout *layout, const struct task *task, const struct ssm_job_spec *job)
{
	size_t mark = layout_mark(layout);
	bool fits;

	if (is_exhausted(layout))
		return false;
	layout_add(layout, task, job);
	fits = layout_fits(layout, job->core, mark, NULL);
	layout_rewind(layout, mark);
	return fits;
}

/* Cuts @job's deadline to the shortest that fits its core, if any does. */
static bool tighten(struct layout *layout, const struct task *task, struct ssm_job_spec *job)
{
	struct ssm_job_spec trial = *job;
	u32 too_short = job->budget - 1;

	if (!job_fits(layout, task, job))
		return false;
	while (job->deadline > too_short + 1) {
		trial.deadline = too_short + (job->deadline - too_short) / 2;
		*(job_fits(layout, task, &trial) ? &job->deadline : &too_short) = trial.deadline;
	}
	return true;
}

/* The core on which all of @wanted ends soonest, or else the fullest on which it fits. */
static bool place_whole(struct layout *layout, const struct task *task, bool soonest,
			struct ssm_job_spec *wanted)
{
	struct ssm_job_spec best = { .core = ANY_CORE };

	for_each_cpu(core, &task->cores) {
		struct ssm_job_spec job = *wanted;

		job.core = core;
		if (best.core != ANY_CORE && !soonest &&
		    layout_share(layout, core) <= layout_share(layout, best.core))
			continue;
		if (!(soonest ? tighten(layout, task, &job) : job_fits(layout, task, &job)))
			continue;
		if (best.core == ANY_CORE || !soonest || job.deadline < best.deadline)
			best = job;
	}
	if (best.core != ANY_CORE)
		*wanted = best;
	return best.core != ANY_CORE;
}

/* The largest first part of @rest that some core can run at once, without a gap. */
static struct ssm_job_spec largest_first_part(struct layout *layout, const struct task *task,
					      const struct ssm_job_spec *rest)
{
	struct ssm_job_spec best = { 0 };

	for_each_cpu(core, &task->cores) {
		u32 too_much = rest->budget;

		while (too_much > best.budget + 1) {
			u32 slots = best.budget + (too_much - best.budget) / 2;
			struct ssm_job_spec part = { core, rest->offset, slots, slots };

			if (job_fits(layout, task, &part))
				best = part;
			else
				too_much = slots;
		}
	}
	return best;
}

static void append_job(struct layout *layout, struct task *task, const struct ssm_job_spec *job)
{
	task->jobs = grow(task->jobs, task->nr_jobs, sizeof(*job));
	task->jobs[task->nr_jobs++] = *job;
	layout_add(layout, task, job);
}

static bool place_or_split(struct attempt *attempt, size_t index)
{
	const struct node *node = &attempt->graph->nodes[index];
	struct task *task = &attempt->tasks[index];
	struct ssm_job_spec rest = *task->jobs;

	rest.offset = start_after_predecessors(attempt, index);
	rest.deadline = node->latest_end - rest.offset;
	if (rest.core != ANY_CORE) {
		task->cores = (struct cpus){ 0 };
		cpus_add(&task->cores, rest.core);
	}
	task->nr_jobs = 0;
	while (!place_whole(attempt->layout, task, node->has_successor, &rest)) {
		struct ssm_job_spec part;

		if (task->background || task->on_event || cpus_count(&task->cores) == 1 ||
		    is_exhausted(attempt->layout))
			return false;
		part = largest_first_part(attempt->layout, task, &rest);
		if (part.budget)
			append_job(attempt->layout, task, &part);
		else if (rest.budget == rest.deadline)
			return false;
		/* With no part to place now, it waits for a slot. */
		rest.offset += (u32)ssm_max(part.budget, 1);
		rest.deadline -= (u32)ssm_max(part.budget, 1);
		rest.budget -= part.budget;
	}
	append_job(attempt->layout, task, &rest);
	return true;
}

struct turn {
	size_t index;
	int stage;
	double key;
};

static int by_turn(const void *left, const void *right)
{
	const struct turn *a = left, *b = right;

	if (a->stage != b->stage)
		return a->stage - b->stage;
	if (a->key != b->key)
		return a->key > b->key ? 1 : -1;
	return a->index > b->index ? 1 : -1;
}

/*
 * Tasks that leave no choice go first. Chains go in order of their latest ends,
 * which puts predecessors first, and the other tasks largest first.
 */
static bool pack(struct attempt *attempt, bool chains_first)
{
	size_t count = attempt->graph->count;
	struct turn *turns AUTO_FREE = allocate(count, sizeof(*turns));
	struct error ignored;

	for (size_t i = 0; i < count; i++) {
		const struct node *node = &attempt->graph->nodes[i];
		const struct task *task = &attempt->tasks[i];
		bool fixed = task->nr_jobs > 1 ||
			     (!node->chained &&
			      (task->jobs->core != ANY_CORE || cpus_count(&task->cores) == 1));

		turns[i] = (struct turn){ i, fixed ? 0 : 1 + (node->chained != chains_first),
					  node->chained ? node->latest_end : -task_share(task) };
	}
	qsort(turns, count, sizeof(*turns), by_turn);
	for (size_t i = 0; i < count; i++) {
		struct task *task = &attempt->tasks[turns[i].index];

		if (task->nr_jobs > 1 ?
			    place_tasks(attempt->layout, task, 1, GROUP_TABLE, &ignored) :
			    !place_or_split(attempt, turns[i].index))
			return false;
	}
	return true;
}

enum way { SHARED_WINDOWS, PACK_CHAINS_FIRST, PACK_CHAINS_LAST };

static bool try_way(struct workload *workload, const struct graph *graph, enum way way,
		    struct error *error)
{
	struct layout *layout CLEANUP(layout_release) = layout_create(&workload->platform);
	struct task *tasks AUTO_FREE = allocate(workload->nr_tasks, sizeof(*tasks));
	struct attempt attempt = { graph, layout, tasks };
	bool planned;

	for (size_t i = 0; i < workload->nr_tasks; i++) {
		tasks[i] = workload->tasks[i];
		tasks[i].jobs = allocate(tasks[i].nr_jobs, sizeof(*tasks[i].jobs));
		memcpy(tasks[i].jobs, workload->tasks[i].jobs,
		       tasks[i].nr_jobs * sizeof(*tasks[i].jobs));
	}
	if (way == SHARED_WINDOWS) {
		share_out_windows(&attempt);
		planned = !place_tasks(layout, tasks, workload->nr_tasks, GROUP_TABLE, error);
	} else {
		planned = pack(&attempt, way == PACK_CHAINS_FIRST);
	}
	for (size_t i = 0; i < workload->nr_tasks; i++) {
		free(planned ? workload->tasks[i].jobs : tasks[i].jobs);
		if (planned)
			workload->tasks[i] = tasks[i];
	}
	return planned;
}

static int check_total_load(const struct workload *workload, struct error *error)
{
	const struct platform *platform = &workload->platform;
	u32 nr_cores = cpus_count(&platform->cores);
	double needed = 0, room = nr_cores;

	if (platform->housekeeping_budget)
		room -= (double)nr_cores * platform->housekeeping_budget /
			platform->housekeeping_period;
	for (size_t i = 0; i < workload->nr_tasks; i++)
		needed += task_share(&workload->tasks[i]);
	if (needed <= room + 1e-9)
		return 0;
	error_locate(error, "the tasks need %.3f cores, and there is room for %.3f", needed, room);
	return -1;
}

int plan_workload(struct workload *workload, json_object *report, struct error *error)
{
	struct graph graph CLEANUP(graph_release) = { 0 };
	size_t nr_jobs = 0;

	if (graph_build(workload, &graph, error))
		return -1;
	if (try_way(workload, &graph, SHARED_WINDOWS, error))
		return 0;
	if (check_total_load(workload, error))
		return -1;
	if (!try_way(workload, &graph, PACK_CHAINS_FIRST, error) &&
	    !(workload->nr_precedences && try_way(workload, &graph, PACK_CHAINS_LAST, error)))
		return located(error, "no plan was found, with or without splitting tasks");

	for (size_t i = 0; i < workload->nr_tasks; i++) {
		const struct task *task = &workload->tasks[i];
		bool migrates = false;

		nr_jobs += task->nr_jobs;
		for (u32 job = 1; job < task->nr_jobs; job++)
			migrates |= task->jobs[job].core != task->jobs->core;
		if (migrates)
			json_note(report,
				  "task '%s' is split, so it moves between cores in each period",
				  task->name);
	}
	if (nr_jobs > SSM_MAX_JOBS)
		return refused(error, "the plan has %zu jobs, above the limit of %u", nr_jobs,
			       SSM_MAX_JOBS);
	return 0;
}

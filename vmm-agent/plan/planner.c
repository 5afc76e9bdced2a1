// SPDX-License-Identifier: GPL-2.0-only
/*
 * Planning is NP-hard, so this tries a few ways in turn, from the one that leaves
 * the most freedom at run time to the one that packs tightest. Each core of a plan
 * has passed the exact test.
 */
#include "plan/planner.h"

#include <stdlib.h>

#include "plan/fixed_window.h"
#include "plan/precedence.h"
#include "plan/result_age.h"

/* With short slots, a part of a split task is at least a grain, or else this part of its budget. */
#define MOST_PARTS 16

/* One try, on copies of the tasks. */
struct attempt {
	const struct graph *graph;
	struct layout *layout;
	struct task *tasks;
	u64 effort; /* that a search for cores may take; packing may take twice as much */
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

static bool is_exhausted(const struct attempt *attempt)
{
	return layout_effort(attempt->layout) > 2 * attempt->effort;
}

static bool job_fits(struct attempt *attempt, const struct task *task,
		     const struct ssm_job_spec *job)
{
	struct layout *layout = attempt->layout;
	size_t mark = layout_mark(layout);
	bool fits;

	if (is_exhausted(attempt))
		return false;
	layout_add(layout, task, job);
	fits = layout_fits(layout, job->core, mark, NULL);
	layout_rewind(layout, mark);
	return fits;
}

/*
 * Cuts @job's deadline to the shortest that fits its core, if any does. That is often the budget
 * itself, which is therefore tried first.
 */
static bool tighten(struct attempt *attempt, const struct task *task, struct ssm_job_spec *job)
{
	struct ssm_job_spec trial = *job;
	u32 too_short = job->budget - 1;

	if (!job_fits(attempt, task, job))
		return false;
	for (trial.deadline = job->budget; job->deadline > too_short + 1;
	     trial.deadline = too_short + (job->deadline - too_short) / 2)
		*(job_fits(attempt, task, &trial) ? &job->deadline : &too_short) = trial.deadline;
	return true;
}

/* The core on which all of @wanted ends soonest, or else the fullest on which it fits. */
static bool place_whole(struct attempt *attempt, const struct task *task, bool soonest,
			struct ssm_job_spec *wanted)
{
	const struct layout *layout = attempt->layout;
	struct ssm_job_spec best = { .core = ANY_CORE };

	for_each_cpu(core, &task->cores) {
		struct ssm_job_spec job = *wanted;

		job.core = core;
		if (best.core != ANY_CORE && !soonest &&
		    layout_share(layout, core) <= layout_share(layout, best.core))
			continue;
		/* Only an earlier end than the best so far is of interest. */
		if (best.core != ANY_CORE && soonest)
			job.deadline = best.deadline - 1;
		if (job.deadline >= job.budget &&
		    (soonest ? tighten(attempt, task, &job) : job_fits(attempt, task, &job)))
			best = job;
	}
	if (best.core != ANY_CORE)
		*wanted = best;
	return best.core != ANY_CORE;
}

/* Moves the start of @rest to the first moment at which some core can run @least of it. */
static bool wait_for_room(struct attempt *attempt, const struct task *task, u32 least,
			  struct ssm_job_spec *rest)
{
	struct ssm_job_spec part = { ANY_CORE, rest->offset, rest->deadline - rest->budget + least,
				     least };
	struct task probe = *task;
	struct search search = { attempt->layout, &probe, 1, GROUP_GANG,
				 .effort_limit = 2 * attempt->effort };
	size_t mark = layout_mark(attempt->layout);

	probe.jobs = &part;
	probe.nr_jobs = 1;
	if (!search_fixed_window(&search))
		return false;
	layout_rewind(attempt->layout, mark);
	rest->deadline -= part.offset - rest->offset;
	rest->offset = part.offset;
	return true;
}

/* The largest first part of @rest that some core can run at once, without a gap. */
static struct ssm_job_spec largest_first_part(struct attempt *attempt, const struct task *task,
					      const struct ssm_job_spec *rest)
{
	struct ssm_job_spec best = { 0 };

	for_each_cpu(core, &task->cores) {
		u32 too_much = rest->budget;

		/* One try shows that a core cannot do better. */
		for (u32 slots = best.budget + 1; too_much > best.budget + 1;
		     slots = best.budget + (too_much - best.budget) / 2) {
			struct ssm_job_spec part = { core, rest->offset, slots, slots };

			if (job_fits(attempt, task, &part))
				best = part;
			else
				too_much = slots;
		}
	}
	return best;
}

static u32 shortest_part(const struct attempt *attempt, const struct task *task)
{
	u64 grain = SHORTEST_GRAIN_NS / layout_platform(attempt->layout)->slot_ns;

	return (u32)ssm_max(ssm_min(grain, task->jobs->budget / MOST_PARTS), 1);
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
	u32 least = shortest_part(attempt, task);

	rest.offset = start_after_predecessors(attempt, index);
	rest.deadline = node->latest_end - rest.offset;
	if (rest.core != ANY_CORE) {
		task->cores = (struct cpus){ 0 };
		cpus_add(&task->cores, rest.core);
	}
	task->nr_jobs = 0;
	while (!place_whole(attempt, task, node->has_successor, &rest)) {
		struct ssm_job_spec part;

		if (task->background || task->on_event || cpus_count(&task->cores) == 1 ||
		    !wait_for_room(attempt, task, (u32)ssm_min(least, rest.budget), &rest))
			return false;
		part = largest_first_part(attempt, task, &rest);
		if (!part.budget)
			return false;
		append_job(attempt->layout, task, &part);
		rest.offset += part.budget;
		rest.deadline -= part.budget;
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
			    !table_is_placed(attempt->layout, task, 1, attempt->effort) :
			    !place_or_split(attempt, turns[i].index))
			return false;
	}
	return true;
}

enum way { SHARED_WINDOWS, PACK_CHAINS_FIRST, PACK_CHAINS_LAST };

struct planning {
	struct workload *workload;
	struct graph graph;
	u64 most_effort;
	u64 effort;
	struct blame blame;
	struct error *error; /* NULL if the reason for a failure is of no interest */
};

static bool try_way(struct planning *planning, enum way way)
{
	struct workload *workload = planning->workload;
	struct layout *layout CLEANUP(layout_release) = layout_create(&workload->platform);
	struct task *tasks AUTO_FREE = allocate(workload->nr_tasks, sizeof(*tasks));
	struct attempt attempt = { &planning->graph, layout, tasks, planning->most_effort };
	size_t count = workload->nr_tasks;
	bool planned;

	for (size_t i = 0; i < count; i++)
		tasks[i] = task_copy(&workload->tasks[i]);
	if (way == SHARED_WINDOWS)
		share_out_windows(&attempt);
	if (way != SHARED_WINDOWS)
		planned = pack(&attempt, way == PACK_CHAINS_FIRST);
	else if (planning->error)
		planned = !place_table_or_blame(layout, tasks, count, &planning->blame,
						planning->error);
	else
		planned = table_is_placed(layout, tasks, count, attempt.effort);
	planning->effort += layout_effort(layout);
	planning->blame.in_doubt |= layout_doubts(layout) > 0;
	for (size_t i = 0; i < count; i++) {
		free(planned ? workload->tasks[i].jobs : tasks[i].jobs);
		if (planned)
			workload->tasks[i] = tasks[i];
	}
	return planned;
}

static bool is_too_much(const struct workload *workload, struct error *error)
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
		return false;
	if (error)
		error_locate(error, "the tasks need %.3f cores, and there is room for %.3f", needed,
			     room);
	return true;
}

static bool find_plan(struct planning *planning)
{
	struct workload *workload = planning->workload;
	struct error ignored;

	if (graph_build(workload, &planning->graph, planning->error ?: &ignored)) {
		planning->blame.misfit = planning->graph.too_late;
		return false;
	}
	if (try_way(planning, SHARED_WINDOWS))
		return true;
	if (is_too_much(workload, planning->error)) {
		planning->blame.in_doubt = false;
		return false;
	}
	if (try_way(planning, PACK_CHAINS_FIRST) ||
	    (workload->nr_precedences && try_way(planning, PACK_CHAINS_LAST)))
		return true;
	if (planning->error)
		error_locate(planning->error, "no plan was found, with or without splitting tasks");
	return false;
}

static void planning_release(struct planning *planning)
{
	graph_release(&planning->graph);
}

/* The windows of a chain follow from its budgets, so only a whole new plan can try a remedy. */
static bool plans_with(const void *context, const struct remedy *remedy, u64 most_effort,
		       u64 *effort)
{
	const struct planning *failed = context;
	struct workload workload = *failed->workload;
	struct task *tasks AUTO_FREE = allocate(workload.nr_tasks, sizeof(*tasks));
	struct planning trial CLEANUP(planning_release) = { &workload, .most_effort = most_effort };
	bool planned;

	for (size_t i = 0; i < workload.nr_tasks; i++)
		tasks[i] = task_copy(&workload.tasks[i]);
	workload.tasks = tasks;
	remedy_apply(remedy, &tasks[failed->blame.misfit]);
	if (remedy->changes_housekeeping) {
		workload.platform.housekeeping_budget = remedy->housekeeping_budget;
		workload.platform.housekeeping_period = remedy->housekeeping_period;
	}
	planned = !is_too_much(&workload, NULL) && find_plan(&trial);
	*effort += trial.effort;
	for (size_t i = 0; i < workload.nr_tasks; i++)
		free(tasks[i].jobs);
	return planned;
}

static int refuse(const struct planning *planning)
{
	const struct workload *workload = planning->workload;
	const struct blame *blame = &planning->blame;

	if (blame->misfit < workload->nr_tasks)
		advise(&(struct adviser){ .platform = &workload->platform,
					  .tasks = &workload->tasks[blame->misfit],
					  .count = 1,
					  .keeps_housekeeping = blame->gave_up,
					  .likely_budget = blame->likely_budget,
					  .fits = plans_with,
					  .context = planning },
		       planning->error);
	error_add_limits_met(planning->error, blame);
	return -1;
}

int plan_workload(struct workload *workload, struct notes *notes, struct error *error)
{
	struct planning planning CLEANUP(
		planning_release) = { workload, .most_effort = SEARCH_EFFORT, .error = error };
	size_t nr_jobs = 0;

	if (!find_plan(&planning))
		return refuse(&planning);
	result_age_note(workload, notes);
	for (size_t i = 0; i < workload->nr_tasks; i++) {
		const struct task *task = &workload->tasks[i];
		bool migrates = false;

		nr_jobs += task->nr_jobs;
		for (u32 job = 1; job < task->nr_jobs; job++)
			migrates |= task->jobs[job].core != task->jobs->core;
		if (migrates)
			notes_add(notes,
				  "task '%s' is split, so it moves between cores in each period",
				  task->name);
	}
	if (nr_jobs > SSM_MAX_JOBS)
		return refused(error, "the plan has %zu jobs, above the limit of %u", nr_jobs,
			       SSM_MAX_JOBS);
	return 0;
}

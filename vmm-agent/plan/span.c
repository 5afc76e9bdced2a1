// SPDX-License-Identifier: GPL-2.0-only
#include "plan/span.h"

/* On all cores together. It takes about a second. */
#define MOST_JOBS_IN_RUN_UP 4e6

u64 round_number(u64 least)
{
	u64 scale = 1;

	while (5 * scale < least)
		scale *= 10;
	if (scale >= least)
		return scale;
	return 2 * scale >= least ? 2 * scale : 5 * scale;
}

const struct task *slowest_task(const struct workload *workload, u64 limit)
{
	const struct task *slowest = NULL;

	for (size_t i = 0; i < workload->nr_tasks; i++) {
		const struct task *task = &workload->tasks[i];

		if (task->period <= limit && (!slowest || task->period > slowest->period))
			slowest = task;
	}
	return slowest;
}

/* 0 if it is too long to matter. */
static u64 cycle_of(const struct workload *workload)
{
	const struct platform *platform = &workload->platform;
	u32 cycle = ssm_extend_cycle(
		1, platform->housekeeping_budget ? platform->housekeeping_period : 1);

	for (size_t i = 0; i < workload->nr_tasks; i++) {
		const struct task *task = &workload->tasks[i];

		cycle = ssm_extend_cycle(cycle, ssm_repeats_after(task->period, task->fraction));
	}
	return cycle;
}

static u64 length_without_actions(const struct workload *workload)
{
	const struct task *slowest = slowest_task(workload, UINT32_MAX);
	u64 longest = slowest ? (u64)slowest->period + !!slowest->fraction.parts : 0;
	u64 cycle = cycle_of(workload);

	/* Housekeeping's period does not count here, or it would crush a picture of fast tasks. */
	if (slots_are_short(workload->platform.slot_ns))
		return round_number(longest ?: FEW_SLOTS);
	return cycle && cycle <= FEW_SLOTS ? cycle : ssm_max(longest, FEW_SLOTS);
}

u64 span_usual_length(const struct workload *workload)
{
	u64 unit = length_without_actions(workload), end = 1;
	u64 most = slots_are_short(workload->platform.slot_ns) ? UINT32_MAX : FEW_SLOTS;

	for (size_t i = 0; i < workload->nr_actions; i++) {
		const struct action *action = &workload->actions[i];
		u64 shown = action->kind == ACTION_JOB	? action->task.jobs->deadline :
			    action->kind == ACTION_WAKE ? action->work + unit :
							  2ULL * action->task.period;

		shown = ssm_max(ssm_min(shown, most), action->task.period);
		end = ssm_max(end, action->at + ssm_max(shown, 1));
	}
	return ssm_round_up(end, unit);
}

/* What a core has to do: @budgets if all its jobs come at once, and @share in the long run. */
struct load {
	double budgets;
	double share;
};

static double longest_busy_time(const struct workload *workload)
{
	const struct platform *platform = &workload->platform;
	struct load *loads AUTO_FREE = allocate(SSM_MAX_CPUS, sizeof(*loads));
	double kept = platform->housekeeping_budget, longest = 0;

	for (size_t i = 0; i < workload->nr_tasks; i++) {
		const struct task *task = &workload->tasks[i];

		for (const struct ssm_job_spec *job = task->jobs; job < task->jobs + task->nr_jobs;
		     job++) {
			if (job->core == ANY_CORE)
				continue;
			loads[job->core].budgets += job->budget;
			loads[job->core].share += (double)job->budget / task->period;
		}
	}
	for_each_cpu(core, &platform->cores) {
		double spare =
			1 - loads[core].share - (kept ? kept / platform->housekeeping_period : 0);
		double busy = spare > 0 ? (loads[core].budgets + kept) / spare : UINT32_MAX;

		if (busy > longest)
			longest = busy;
	}
	return longest;
}

/*
 * A core forgets its past whenever it falls idle, which it does within the longest busy time, and
 * within a cycle. Before that, each task needs a period to begin.
 */
u64 span_run_up(const struct workload *workload)
{
	const struct task *slowest = slowest_task(workload, UINT32_MAX);
	u64 cycle = cycle_of(workload);
	double slots = longest_busy_time(workload), jobs_per_slot = 0;

	if (!slowest)
		return 0;
	if (cycle && slots > (double)cycle)
		slots = (double)cycle;
	slots += 1.0 + slowest->period + workload->platform.housekeeping_period;
	for (size_t i = 0; i < workload->nr_tasks; i++)
		jobs_per_slot += (double)workload->tasks[i].nr_jobs / workload->tasks[i].period;
	return (u64)(slots * jobs_per_slot > MOST_JOBS_IN_RUN_UP ?
			     MOST_JOBS_IN_RUN_UP / jobs_per_slot :
			     slots);
}

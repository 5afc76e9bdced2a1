// SPDX-License-Identifier: GPL-2.0-only
/* The life of a schedule, and of the tasks and jobs in it. */
#include "internal.h"
#include "intervals.h"

struct ssm_live_job *ssm_job_create(struct ssm_core *core, struct ssm_task *task,
				    const struct ssm_demand *demand)
{
	struct ssm_live_job *live = ssm_alloc(1, sizeof(*live));

	if (!live)
		return NULL;
	live->task = task;
	live->core = core;
	live->demand = *demand;
	live->job.until = SSM_NEVER;

	live->next_on_core = core->jobs;
	live->link_on_core = &core->jobs;
	if (core->jobs)
		core->jobs->link_on_core = &live->next_on_core;
	core->jobs = live;
	core->nr_jobs++;
	core->ssm->nr_jobs += !!task;
	if (!demand->on_event || ssm_server_create(live))
		return live;
	ssm_job_destroy(live);
	return NULL;
}

/* The caller takes it off its task's list. */
void ssm_job_destroy(struct ssm_live_job *live)
{
	struct ssm_core *core = live->core;
	unsigned long flags;

	if (live->server)
		ssm_server_detach(live);
	flags = ssm_begin_edit(core);
	ssm_job_leave(live);
	core->has_backlog |= live->role != SSM_JOINS;
	if (core->running.job == live)
		core->running = (struct ssm_running){ 0 };
	ssm_end_edit(core, flags);

	*live->link_on_core = live->next_on_core;
	if (live->next_on_core)
		live->next_on_core->link_on_core = live->link_on_core;
	core->nr_jobs--;
	core->ssm->nr_jobs -= !!live->task;
	if (live->server)
		ssm_free(live->server->tokens.ring);
	ssm_free(live->server);
	ssm_free(live);
}

bool ssm_job_needs_slots(const struct ssm_live_job *live)
{
	unsigned long flags = ssm_lock_core(live->core);
	bool needs;

	ssm_catch_up(live->core);
	needs = !ssm_job_has_ended(live);
	ssm_unlock_core(live->core, flags);
	return needs;
}

static bool job_is_spent(const struct ssm_live_job *live)
{
	struct ssm_core *core = live->core;
	unsigned long flags = ssm_lock_core(core);
	bool spent;

	/* A server that sleeps ends by the clock. */
	if (live->server)
		ssm_catch_up(core);
	spent = ssm_job_has_ended(live) && core->running.job != live;
	ssm_unlock_core(core, flags);
	return spent;
}

/* The first job stays, spent or not: to have jobs is to be admitted. */
bool ssm_task_reap(struct ssm_task *task)
{
	struct ssm_live_job *kept = task->jobs;

	if (!kept)
		return true;
	while (kept->next_of_task) {
		struct ssm_live_job *live = kept->next_of_task;

		if (job_is_spent(live)) {
			kept->next_of_task = live->next_of_task;
			ssm_job_destroy(live);
		} else {
			kept = live;
		}
	}
	ssm_update_background(task);
	return kept == task->jobs && job_is_spent(kept);
}

void ssm_expect_completion(struct ssm_task *task, bool expected)
{
	struct ssm_live_job *live;

	if (expected == ssm_read_once(task->reports_completion))
		return;
	for (live = task->jobs; live; live = live->next_of_task)
		ssm_count_to_present(live->core);
	ssm_write_once(task->reports_completion, expected);
	/* What was decided ahead took no note of where each job ends. */
	for (live = task->jobs; live; live = live->next_of_task)
		ssm_decide_afresh(live->core);
}

void ssm_forget_intervals(struct ssm_core *core)
{
	ssm_intervals_destroy(core->intervals);
	core->intervals = NULL;
}

void ssm_leave_background(struct ssm_task *task)
{
	struct ssm_core *core = task->background_core;
	unsigned long flags;

	if (!core)
		return;
	flags = ssm_begin_edit(core);
	task->previous_background->next_background = task->next_background;
	task->next_background->previous_background = task->previous_background;
	if (core->background == task)
		core->background = task->next_background == task ? NULL : task->next_background;
	if (core->running.task == task && !core->running.job) {
		core->running.task = NULL;
		if (core->ssm->turn_cut_short)
			core->ssm->turn_cut_short(core->cpu);
	}
	ssm_end_edit(core, flags);
	task->background_core = NULL;
}

static void join_background(struct ssm_task *task, struct ssm_core *core)
{
	unsigned long flags = ssm_begin_edit(core);
	struct ssm_task *next = core->background ? core->background : task;
	struct ssm_task *previous = core->background ? next->previous_background : task;

	task->next_background = next;
	task->previous_background = previous;
	next->previous_background = task;
	previous->next_background = task;
	core->background = next;
	ssm_end_edit(core, flags);
	task->background_core = core;
}

/* A task that has jobs on two cores takes no idle slots, lest it get two at once. */
void ssm_update_background(struct ssm_task *task)
{
	struct ssm_core *core = task->background && task->jobs ? task->jobs->core : NULL;

	for (struct ssm_live_job *live = task->jobs; live; live = live->next_of_task) {
		if (live->core != core && !job_is_spent(live))
			core = NULL;
	}
	if (core == task->background_core)
		return;
	ssm_leave_background(task);
	if (core)
		join_background(task, core);
}

void ssm_remove(struct ssm *ssm, struct ssm_task *task)
{
	ssm_leave_background(task);
	ssm->nr_tasks -= !!task->jobs;
	while (task->jobs) {
		struct ssm_live_job *live = task->jobs;

		task->jobs = live->next_of_task;
		if (ssm_is_steady(live))
			ssm_forget_intervals(live->core);
		ssm_job_destroy(live);
	}
}

size_t ssm_task_jobs(const struct ssm_task *task, struct ssm_job_spec *jobs, size_t room)
{
	size_t count = 0;

	for (const struct ssm_live_job *live = task->jobs; live; live = live->next_of_task) {
		if (task->period && !ssm_is_steady(live))
			continue;
		if (count < room)
			jobs[count] = (struct ssm_job_spec){ live->core->cpu, live->demand.offset,
							     live->demand.deadline,
							     live->demand.budget };
		count++;
	}
	return count;
}

enum ssm_result ssm_add_core(struct ssm *ssm, u32 cpu, u64 first_slot)
{
	const struct ssm_demand *housekeeping = &ssm->housekeeping_demand;
	struct ssm_live_job *live = NULL;
	struct ssm_core *core;

	if (cpu >= SSM_MAX_CPUS || ssm->by_cpu[cpu] || ssm->nr_cores == SSM_MAX_CORES)
		return SSM_INVALID;
	core = ssm_alloc(1, sizeof(*core));
	if (!core)
		return SSM_NO_MEMORY;
	ssm_inner_lock_init(&core->lock);
	core->ssm = ssm;
	core->cpu = cpu;
	core->tolerance = ssm->grain > 1 ? (u32)(SSM_SHORTEST_GRAIN_NS / 2 / ssm->slot_ns) : 0;
	core->now = first_slot;
	core->until = first_slot;
	core->decided = first_slot;
	if (housekeeping->budget) {
		live = ssm_job_create(core, NULL, housekeeping);
		if (!live) {
			ssm_free(core);
			return SSM_NO_MEMORY;
		}
		/* It yields to every task with the same deadline. */
		ssm_job_init(&live->job, housekeeping, first_slot, SSM_NEVER);
		ssm_queue_add(&core->queue, &live->job);
	}
	ssm->by_cpu[cpu] = core;
	ssm->cores[ssm->nr_cores++] = core;
	return SSM_OK;
}

void ssm_drop_newest_core(struct ssm *ssm)
{
	struct ssm_core *core = ssm->cores[--ssm->nr_cores];

	ssm->by_cpu[core->cpu] = NULL;
	if (core->jobs)
		ssm_job_destroy(core->jobs);
	ssm_forget_intervals(core);
	ssm_free(core);
}

enum ssm_result ssm_create(const struct ssm_config *config, struct ssm **created)
{
	struct ssm_demand housekeeping = { .period = config->housekeeping_period,
					   .deadline = config->housekeeping_period,
					   .budget = config->housekeeping_budget };
	enum ssm_result result = SSM_OK;
	struct ssm *ssm;

	if (!config->nr_cores || config->nr_cores > SSM_MAX_CORES)
		return SSM_INVALID;
	if (housekeeping.budget && !ssm_demand_valid(&housekeeping))
		return SSM_INVALID;

	ssm = ssm_alloc(1, sizeof(*ssm));
	if (!ssm)
		return SSM_NO_MEMORY;
	ssm->notify = config->notify;
	ssm->clock = config->clock;
	ssm->turn_cut_short = config->turn_cut_short;
	ssm->housekeeping = config->housekeeping;
	ssm->slot_ns = config->slot_ns ?: SSM_SHORTEST_GRAIN_NS;
	ssm->grain = (u32)((SSM_SHORTEST_GRAIN_NS + ssm->slot_ns - 1) / ssm->slot_ns);
	ssm->dispatch = (u32)(config->dispatch_ns / ssm->slot_ns);
	ssm->starts_early = config->slot_ns && config->clock && !ssm->dispatch;
	ssm->change_state = SSM_CHANGE_ABANDONED;
	ssm->housekeeping_demand = housekeeping;
	for (size_t i = 0; result == SSM_OK && i < config->nr_cores; i++)
		result = ssm_add_core(ssm, config->cores[i], config->first_slot);

	if (result == SSM_OK)
		*created = ssm;
	else
		ssm_destroy(ssm);
	return result;
}

void ssm_destroy(struct ssm *ssm)
{
	if (!ssm)
		return;
	ssm->turn_cut_short = NULL;
	while (ssm->nr_cores)
		ssm_drop_newest_core(ssm);
	ssm_free(ssm);
}

struct ssm_core *ssm_core(const struct ssm *ssm, u32 cpu)
{
	return cpu < SSM_MAX_CPUS ? ssm->by_cpu[cpu] : NULL;
}

static u64 booked_in(u32 cycle, const struct ssm_demand *demand)
{
	u64 slots = ssm_repeats_after(demand->period, demand->fraction);
	u64 budgets = (u64)demand->budget * (demand->fraction.parts ?: 1);

	return (budgets * cycle + slots - 1) / slots;
}

void ssm_core_status(struct ssm_core *core, struct ssm_core_status *status)
{
	unsigned long flags = ssm_lock_core(core);

	ssm_catch_up(core);
	status->late_decisions = core->late_decisions;
	status->slots_missed = core->slots_missed;
	status->slots_given = core->slots_given;
	status->overruns = core->overruns;
	ssm_unlock_core(core, flags);

	status->cycle = ssm_steady_cycle(core) ?: SSM_MAX_CYCLE;
	status->booked = 0;
	for (const struct ssm_live_job *live = core->jobs; live; live = live->next_on_core) {
		if (ssm_is_steady(live))
			status->booked += booked_in(status->cycle, &live->demand);
	}
	/* Rounding up must not make a full core look overbooked. */
	status->booked = ssm_min(status->booked, status->cycle);
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The per-slot path: guaranteed jobs run earliest deadline first, and background
 * tasks take turns in the slots that are left.
 *
 * Taking a slot off a job's remaining budget is all the upkeep that the spare
 * capacities need. spare.c reads them from that and the table.
 */
#include "internal.h"

/* After a long stall, the slots slept through are worked off this many at a time. */
#define MAX_CATCH_UP 256

/* Copy on write, so that a snapshot is of one instant yet never holds the lock for long. */
void ssm_save_for_snapshot(struct ssm_live_job *live)
{
	if (live->saved_generation == live->core->generation)
		return;
	live->saved_generation = live->core->generation;
	live->saved_release = live->job.release;
	live->saved_remaining = live->job.remaining;
}

void ssm_enqueue(struct ssm_live_job *live)
{
	ssm_queue_add(&live->core->queue, &live->job);
	live->core->chosen_until = 0;
}

void ssm_dequeue(struct ssm_live_job *live)
{
	if (!live->job.remaining)
		return;
	ssm_queue_remove(&live->core->queue, &live->job);
	live->job.remaining = 0;
	live->core->chosen_until = 0;
}

static void notify(struct ssm_core *core, enum ssm_event_kind kind, struct ssm_task *task, u64 slot)
{
	if (core->ssm->notify)
		core->ssm->notify(kind, task, core->cpu, slot);
}

/* Is @live on the losing side of a change that has not been tidied up yet? */
static bool is_shut_out(struct ssm *ssm, const struct ssm_live_job *live)
{
	bool committed;

	if (live->gated_role == SSM_STAYS || live->job.release < ssm->gate_slot)
		return false;
	committed = ssm_cmpxchg(&ssm->gate, SSM_GATE_OPEN, SSM_GATE_ABANDONED) ==
		    SSM_GATE_COMMITTED;
	return live->gated_role == (committed ? SSM_LEAVES : SSM_JOINS);
}

static struct ssm_live_job *choose(struct ssm_core *core)
{
	while (core->now >= core->chosen_until) {
		/* The job is the first member. */
		core->chosen = (struct ssm_live_job *)ssm_queue_pick(&core->queue, core->now,
								     &core->chosen_until);
		if (core->chosen && is_shut_out(core->ssm, core->chosen))
			ssm_dequeue(core->chosen);
	}
	return core->chosen;
}

static void advance(struct ssm_core *core, struct ssm_live_job *live)
{
	ssm_queue_advance(&core->queue, &live->job);
	core->chosen_until = 0;
}

static bool is_last_of_job(const struct ssm_decision *decision)
{
	return decision->job && decision->progress == decision->job->demand.budget;
}

/* Called whenever a decision is dropped, so the last call finds the job out of use. */
static void notify_if_ended(struct ssm_core *core, const struct ssm_decision *decision, u64 slot)
{
	if (decision->job && !decision->job->job.remaining)
		notify(core, SSM_EVENT_ENDED, decision->task, slot);
}

static void count_miss(struct ssm_core *core, const struct ssm_decision *decision, u64 slot)
{
	if (!decision->task || !decision->job)
		return;
	core->slots_missed++;
	decision->task->slots_missed++;
	notify(core, SSM_EVENT_MISS, decision->task, slot);
}

static void decide_one(struct ssm_core *core)
{
	struct ssm_live_job *live = choose(core);

	if (core->ahead_waits) {
		count_miss(core, &core->ahead, core->now - 1);
		notify_if_ended(core, &core->ahead, core->now - 1);
	}

	core->ahead = (struct ssm_decision){ .job = live };
	if (live) {
		ssm_save_for_snapshot(live);
		core->ahead.task = live->task;
		core->ahead.release = live->job.release;
		core->ahead.progress = live->job.budget - --live->job.remaining;
		if (!live->job.remaining)
			advance(core, live);
	} else if (core->background) {
		core->ahead.task = core->background;
		core->background = core->background->next_background;
	}
	core->ahead_waits = true;
	core->now++;
}

static void decide_up_to(struct ssm_core *core, u64 slot)
{
	for (int i = 0; i < MAX_CATCH_UP && core->now <= slot; i++)
		decide_one(core);
}

void ssm_decide(struct ssm_core *core, u64 slot)
{
	unsigned long flags = ssm_lock(&core->lock);

	decide_up_to(core, slot);
	ssm_unlock(&core->lock, flags);
}

static void end_running_slot(struct ssm_core *core)
{
	struct ssm_decision *ended = &core->running;

	if (ended->task && ended->task->reports_completion && is_last_of_job(ended)) {
		ended->task->overruns++;
		notify(core, SSM_EVENT_OVERRUN, ended->task, core->running_slot);
	}
	notify_if_ended(core, ended, core->running_slot);
	*ended = (struct ssm_decision){ 0 };
}

struct ssm_task *ssm_take(struct ssm_core *core, u64 slot, bool mostly_gone)
{
	unsigned long flags = ssm_lock(&core->lock);
	struct ssm_task *task;

	end_running_slot(core);
	if (core->now <= slot) {
		core->late_decisions++;
		decide_up_to(core, slot);
	}
	if (core->ahead_waits && core->now == slot + 1) {
		core->running = core->ahead;
		core->running_slot = slot;
		core->ahead = (struct ssm_decision){ 0 };
		core->ahead_waits = false;
		if (mostly_gone)
			count_miss(core, &core->running, slot);
	}
	task = core->running.task;
	if (task)
		task->slots_given++;
	ssm_unlock(&core->lock, flags);
	return task;
}

void ssm_job_done(struct ssm_core *core)
{
	unsigned long flags = ssm_lock(&core->lock);
	struct ssm_decision *done = &core->running;
	struct ssm_live_job *live = done->job;

	if (live) {
		if (live->job.remaining && live->job.release == done->release) {
			ssm_save_for_snapshot(live);
			advance(core, live);
		}
		/* The next slot may be decided already. It is too late to give it to another. */
		if (core->ahead.job == live && core->ahead.release == done->release)
			core->ahead = (struct ssm_decision){ 0 };
		notify_if_ended(core, done, core->running_slot);
	}
	*done = (struct ssm_decision){ 0 };
	ssm_unlock(&core->lock, flags);
}

u32 ssm_job_progress(struct ssm_core *core)
{
	unsigned long flags = ssm_lock(&core->lock);
	u32 progress = core->running.progress;

	ssm_unlock(&core->lock, flags);
	return progress;
}

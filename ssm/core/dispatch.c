// SPDX-License-Identifier: GPL-2.0-only
/*
 * The present moment on a core: handing out what lookahead.c has decided, and counting it.
 *
 * A turn is all the slots in a row that go to one task, or to none. The core asks only
 * when its turn ends, so the slots in between are counted by whoever next needs them.
 *
 * Taking slots off a job's remaining budget is all the upkeep that the spare
 * capacities need. spare.c reads them from that and the intervals.
 */
#include "internal.h"

/* After a long stall, the slots slept through are worked off this many grains at a time. */
#define MAX_CATCH_UP 256

static bool running_job_ends(const struct ssm_core *core)
{
	const struct ssm_live_job *live = core->running.job;

	return live && ssm_job_has_ended(live);
}

static void notify_if_ended(struct ssm_core *core)
{
	if (running_job_ends(core))
		ssm_notify(core, SSM_NOTICE_ENDED, core->running.job->task, 0);
}

static void end_running_slot(struct ssm_core *core)
{
	struct ssm_running *ended = &core->running;

	if (!ended->task || !ended->job || ended->remaining)
		return;
	if (ended->job->server) {
		ssm_counter_add(&ended->task->exhaustions, ended->exhausts);
		ended->exhausts = false;
	} else if (ssm_read_once(ended->task->reports_completion)) {
		core->overruns++;
		ssm_counter_add(&ended->task->overruns, 1);
		ssm_notify(core, SSM_NOTICE_OVERRUN, ended->task, 0);
	}
	notify_if_ended(core);
}

/* Of the last @count slots that have begun. */
static void count_miss(struct ssm_core *core, u32 count)
{
	const struct ssm_live_job *live = core->running.job;

	if (!live)
		return;
	if (!live->task) {
		core->owes_housekeeping = true;
		return;
	}
	core->slots_missed += count;
	ssm_counter_add(&live->task->slots_missed, count);
	ssm_notify(core, SSM_NOTICE_MISS, live->task, count);
}

static void begin_recurring(struct ssm_running *running, struct ssm_stretch *stretch, u64 slot)
{
	ssm_stretch_seek(stretch, slot);
	if (stretch->release > slot)
		running->job = NULL;
	running->remaining = stretch->remaining - 1;
}

/* Lets the first stretch's slots begin, up to the one before @end. Returns how many. */
static inline u64 begin_slots(struct ssm_core *core, u64 end)
{
	struct ssm_stretch *stretch = ssm_stretch(core, core->first);
	struct ssm_running *running = &core->running;
	u64 count = ssm_min(end, stretch->end) - core->now;

	end_running_slot(core);
	core->now += count;
	running->task = stretch->task;
	running->job = stretch->job;
	if (stretch->job && stretch->recurs) {
		begin_recurring(running, stretch, core->now - 1);
	} else if (stretch->job) {
		stretch->remaining -= (u32)count;
		stretch->paid = 0;
		running->remaining = stretch->remaining;
	} else {
		stretch->remaining -= (u32)ssm_min(count, stretch->remaining);
		core->has_backlog = false;
	}
	if (core->now == stretch->end) {
		running->exhausts = stretch->exhausts;
		core->first++;
		if (!stretch->job)
			return count;
		stretch->job->nr_stretches--;
		if (stretch->ends_lot) {
			ssm_tokens_rotate(&stretch->job->server->tokens,
					  stretch->job->demand.period);
			stretch->job->server->ahead--;
		}
	}
	return count;
}

static void give_slots(struct ssm_core *core, u64 end)
{
	while (core->now < end) {
		u64 count = begin_slots(core, end);

		if (!core->running.task || core->running.task == core->ssm->housekeeping)
			continue;
		core->slots_given += count;
		ssm_counter_add(&core->running.task->slots_given, count);
	}
}

static void decide_if_needed(struct ssm_core *core)
{
	if (core->first == core->last)
		ssm_decide_stretch(core, true);
}

/* A little lateness is part of a dispatch, unless it takes a piece that the job cannot spare. */
static bool is_noticeable(const struct ssm_core *core, const struct ssm_stretch *stretch, u64 end)
{
	u64 length = stretch->end - core->now;

	return stretch->job && stretch->end <= end &&
	       (length > ssm_least_charge(core->ssm) || 2 * length >= stretch->job->demand.budget);
}

/* Counts the slots before @end, for which the core came too late. False if there are more. */
static bool pass_slots(struct ssm_core *core, u64 end)
{
	bool tolerated = end - core->now <= core->tolerance;

	for (int i = 0; i < MAX_CATCH_UP && core->now < end; i++) {
		const struct ssm_stretch *stretch = ssm_stretch(core, core->first);
		u64 step_end;

		decide_if_needed(core);
		if (tolerated && !is_noticeable(core, stretch, end)) {
			give_slots(core, ssm_min(stretch->end, end));
			continue;
		}
		step_end = stretch->task && stretch->job ? core->now + core->ssm->grain : end;
		count_miss(core, (u32)begin_slots(core, ssm_min(step_end, end)));
		notify_if_ended(core);
		core->running = (struct ssm_running){ 0 };
	}
	return core->now >= end;
}

/*
 * The first stretch from @index on that is not @task's, deciding as far as that takes. A turn
 * also ends with a job's last release, since its task may have to be reaped.
 */
static inline u32 skip_turn(struct ssm_core *core, u32 index, const struct ssm_task *task)
{
	while ((index != core->last || ssm_decide_stretch(core, false)) &&
	       ssm_stretch(core, index)->task == task) {
		if (ssm_stretch(core, index++)->is_final)
			break;
	}
	return index;
}

static inline u32 skip_running_turn(struct ssm_core *core)
{
	return running_job_ends(core) ? core->first :
					skip_turn(core, core->first, core->running.task);
}

static inline u64 start_of(struct ssm_core *core, u32 index)
{
	return index == core->first ? core->now : ssm_stretch(core, index - 1)->end;
}

static inline u64 end_of_turn(struct ssm_core *core)
{
	return start_of(core, skip_running_turn(core));
}

/* Will the end of the slot before stretch @next bring no event, so that counting it can wait? */
static bool ends_quietly(struct ssm_core *core, u32 next)
{
	const struct ssm_live_job *live = next == core->first ? core->running.job :
								ssm_stretch(core, next - 1)->job;

	return !live || !live->task ||
	       (live->job.until == SSM_NEVER && !ssm_read_once(live->task->reports_completion));
}

static SSM_SLOW_PATH void decide_next_turns(struct ssm_core *core)
{
	/* Each wake-up would have to take them all back. */
	u32 most = ssm_read_once(core->nr_servers) ? 1 : SSM_TURNS, next;
	unsigned long flags = ssm_lock_core(core);
	u64 decide_by = core->until;
	bool is_ready;

	give_slots(core, core->taken);
	next = skip_running_turn(core);
	is_ready = start_of(core, next) == core->until && !ssm_may_start_early(core) &&
		   !core->owes_housekeeping;
	core->next_turn = 0;
	core->nr_turns = 0;
	for (u32 i = 0; i < most && (next != core->last || ssm_decide_stretch(core, false)); i++) {
		struct ssm_task *task = ssm_stretch(core, next)->task;
		u32 after = skip_turn(core, next, task);

		/* There was no room to find its end, but there will be by its time. */
		if (i && after == core->last)
			break;
		is_ready = is_ready && ends_quietly(core, next);
		if (is_ready)
			core->turns[core->nr_turns++] =
				(struct ssm_turn){ task, start_of(core, after) };
		decide_by = start_of(core, i ? next : after);
		next = after;
	}
	ssm_write_once(core->decide_by, decide_by);
	ssm_write_once(core->is_ahead, true);
	ssm_unlock_core(core, flags);
}

void ssm_decide(struct ssm_core *core)
{
	if (!ssm_read_once(core->is_ahead))
		decide_next_turns(core);
}

u64 ssm_decide_by(const struct ssm_core *core)
{
	return ssm_read_once(core->decide_by);
}

static SSM_SLOW_PATH struct ssm_task *count_and_take(struct ssm_core *core, u64 slot,
						     bool mostly_gone, u64 *until)
{
	u32 last = core->last;

	core->nr_turns = 0;
	/* The switch takes longer than what is left of this slot. */
	if (slot + 1 == core->until && core->ssm->dispatch)
		slot++;
	if (slot < core->until) {
		give_slots(core, ssm_max(slot + 1, core->taken));
	} else {
		give_slots(core, core->until);
		if (core->now < slot && !pass_slots(core, slot)) {
			core->until = core->now;
			*until = slot + 1;
			return NULL;
		}
		decide_if_needed(core);
		give_slots(core, slot + 1);
		if (mostly_gone)
			count_miss(core, 1);
	}
	core->until = end_of_turn(core);
	if (core->last != last) {
		core->late_decisions++;
		ssm_notify(core, SSM_NOTICE_LATE_DECISION, NULL, 0);
	}
	return ssm_hand_out(core, slot, until);
}

struct ssm_task *ssm_take(struct ssm_core *core, u64 slot, bool mostly_gone, u64 *until)
{
	const struct ssm_turn *turn;
	struct ssm_task *task;

	ssm_lock_in_interrupt(&core->lock);
	turn = core->turns + core->next_turn;
	if (core->next_turn < core->nr_turns && slot - core->until <= core->tolerance &&
	    slot < turn->end && !mostly_gone) {
		core->next_turn++;
		core->taken = slot + 1;
		core->until = turn->end;
		*until = turn->end;
		task = turn->task;
	} else {
		task = count_and_take(core, slot, mostly_gone, until);
	}
	ssm_write_once(core->is_ahead, false);
	if (SSM_CHECKED)
		ssm_check_invariants(core);
	ssm_unlock_in_interrupt(&core->lock);
	return task;
}

static void catch_up_to(struct ssm_core *core, u64 next_slot)
{
	ssm_assert_held(&core->lock);
	give_slots(core, ssm_max(ssm_min(next_slot, core->until), core->taken));
}

/* Counts the slots of this turn that have begun by the clock. The caller holds the lock. */
void ssm_catch_up(struct ssm_core *core)
{
	catch_up_to(core, ssm_next_slot(core->ssm));
}

u64 ssm_count_to_present(struct ssm_core *core)
{
	unsigned long flags = ssm_lock_core(core);
	u64 now;

	ssm_catch_up(core);
	now = core->now;
	ssm_unlock_core(core, flags);
	return now;
}

void ssm_open_queue(struct ssm_core *core, u64 next_slot)
{
	catch_up_to(core, next_slot);
	ssm_take_back_stretches(core);
}

void ssm_close_queue(struct ssm_core *core)
{
	bool ends_sooner;
	u64 end;

	ssm_assert_editing(core);
	end = core->now < core->until || ssm_may_start_early(core) ? end_of_turn(core) :
								     core->until;
	ends_sooner = end < core->until;
	core->until = ssm_min(end, core->until);
	if ((ends_sooner || (core->ssm->starts_early && ssm_early_start_changed(core))) &&
	    core->ssm->turn_cut_short)
		core->ssm->turn_cut_short(core->cpu);
}

/* Locks @core, with the queue as it stands after the present slot. */
unsigned long ssm_begin_edit(struct ssm_core *core) SSM_ACQUIRES(&core->lock.raw)
{
	unsigned long flags = ssm_lock_core(core);

	ssm_open_queue(core, ssm_next_slot(core->ssm));
	return flags;
}

void ssm_end_edit(struct ssm_core *core, unsigned long flags) SSM_RELEASES(&core->lock.raw)
{
	ssm_close_queue(core);
	ssm_unlock_core(core, flags);
}

void ssm_decide_afresh(struct ssm_core *core)
{
	unsigned long flags = ssm_begin_edit(core);

	ssm_end_edit(core, flags);
}

u64 ssm_job_done(struct ssm_core *core)
{
	unsigned long flags = ssm_begin_edit(core);
	struct ssm_live_job *live = core->running.job;
	u64 until;

	if (live && !live->server && core->running.remaining && live->job.remaining) {
		ssm_save_for_snapshot(live);
		ssm_queue_advance(&core->queue, &live->job);
	}
	if (core->running.task)
		ssm_write_once(core->running.task->reports_completion, true);
	notify_if_ended(core);
	core->running = (struct ssm_running){ 0 };
	core->until = end_of_turn(core);
	until = core->until;
	ssm_unlock_core(core, flags);
	return until;
}

u32 ssm_job_progress(struct ssm_core *core)
{
	unsigned long flags = ssm_lock_core(core);
	const struct ssm_running *running = &core->running;
	u32 progress;

	ssm_catch_up(core);
	progress = running->job ? running->job->demand.budget - running->remaining : 0;
	ssm_unlock_core(core, flags);
	return progress;
}

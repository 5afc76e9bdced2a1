// SPDX-License-Identifier: GPL-2.0-only
/*
 * Deciding slots before they begin. Guaranteed jobs run earliest deadline first, and
 * background tasks take turns in the slots that are left.
 *
 * One decision covers a stretch of slots, so the work grows with the jobs and not with
 * the slots. The queue stands at the end of the last stretch. Each stretch remembers
 * what it took, so all that has not begun can be taken back when something changes.
 */
#include "internal.h"

/* No stretch is longer, so that the time of its end fits in 64 bits. */
#define LONGEST_STRETCH (1U << 28)

/* In grains, unless a slot is one. */
#define BACKGROUND_SHARE 10

static SSM_SLOW_PATH void save(struct ssm_live_job *live)
{
	struct ssm_server *server = live->server;

	live->saved_generation = live->core->generation;
	live->saved_release = live->job.release;
	live->saved_remaining = live->job.remaining;
	if (!server)
		return;
	/* It may wake sooner than its alarm. */
	if (server->wake_slot > live->core->snapshot_slot)
		live->saved_remaining = 0;
	server->nr_saved_lots = ssm_tokens_summarise(&server->tokens, live->demand.period,
						     live->saved_remaining, server->saved_lots);
}

/* Copy on write, so that a snapshot is of one instant yet never holds the lock for long. */
void ssm_save_for_snapshot(struct ssm_live_job *live)
{
	ssm_assert_held(&live->core->lock);
	if (live->saved_generation != live->core->generation)
		save(live);
}

static void dequeue(struct ssm_live_job *live)
{
	if (!live->job.remaining)
		return;
	ssm_queue_remove(&live->core->queue, &live->job);
	live->job.remaining = 0;
}

void ssm_job_enter(struct ssm_live_job *live)
{
	ssm_assert_editing(live->core);
	ssm_assert(live->job.remaining && live->job.due > live->core->now);
	ssm_queue_add(&live->core->queue, &live->job);
}

void ssm_job_leave(struct ssm_live_job *live)
{
	ssm_assert_editing(live->core);
	dequeue(live);
}

static void set_job(struct ssm_live_job *live, u64 release, u32 remaining)
{
	if (!live->job.remaining || live->job.release != release) {
		dequeue(live);
		live->job.release = release;
		live->job.due = release + live->demand.deadline;
		ssm_queue_add(&live->core->queue, &live->job);
	}
	live->job.remaining = remaining;
}

static bool is_pending(const struct ssm_live_job *live)
{
	return live->pending_role != SSM_STAYS && live->job.release >= live->pending_from;
}

/* Is the pending job @live on the losing side of its change? An undecided one is abandoned. */
static bool is_shut_out(struct ssm *ssm, const struct ssm_live_job *live)
{
	bool committed = ssm_cmpxchg(&ssm->change_state, SSM_CHANGE_PENDING,
				     SSM_CHANGE_ABANDONED) == SSM_CHANGE_COMMITTED;

	return live->pending_role == (committed ? SSM_LEAVES : SSM_JOINS);
}

static struct ssm_task *task_of(const struct ssm_live_job *live)
{
	return live->task ?: live->core->ssm->housekeeping;
}

static bool has_rivals(const struct ssm_task *background)
{
	return background && background->next_background != background;
}

/* The whole periods from now on in which @live's task has every slot, and no other job is ready. */
static u64 periods_alone(const struct ssm_core *core, const struct ssm_live_job *live)
{
	const struct ssm_job *job = &live->job;

	if (job->budget != job->period &&
	    (core->background != task_of(live) || has_rivals(core->background)))
		return 0;
	/* Overruns are counted job by job. */
	if (job->release != core->decided || job->remaining != job->budget ||
	    job->until != SSM_NEVER || live->pending_role != SSM_STAYS || live->server ||
	    job->fraction.parts || (live->task && ssm_read_once(live->task->reports_completion)))
		return 0;
	return ssm_min(ssm_max(ssm_queue_earliest_other(&core->queue, job), job->release) -
			       job->release,
		       LONGEST_STRETCH) /
	       job->period;
}

static SSM_SLOW_PATH void go_to_next_lot(struct ssm_stretch *stretch, struct ssm_live_job *live)
{
	struct ssm_server *server = live->server;
	struct ssm_lot next =
		ssm_tokens_peek(&server->tokens, live->demand.period, ++server->ahead);

	stretch->ends_lot = true;
	stretch->is_final = next.ready >= live->job.until;
	stretch->exhausts = next.ready > stretch->end;
	if (stretch->is_final)
		dequeue(live);
	else
		set_job(live, next.ready, next.count);
}

static u32 slots_had(const struct ssm_live_job *live)
{
	const struct ssm_server *server = live->server;
	u32 whole =
		server ? ssm_tokens_peek(&server->tokens, live->job.period, server->ahead).count :
			 live->job.budget;

	return live->job.remaining ? whole - live->job.remaining : 0;
}

/*
 * The job that an event pre-empts will need another dispatch, and gets that from the event's
 * budget. This only moves work to a later deadline, so it is safe.
 */
static SSM_SLOW_PATH void pay_for_pre_emption(struct ssm_core *core, struct ssm_stretch *stretch,
					      struct ssm_live_job *live)
{
	struct ssm_live_job *payee = core->first == core->last ?
					     core->running.job :
					     ssm_stretch(core, core->last - 1)->job;

	if (!payee || payee == live || payee->job.release >= core->decided)
		return;
	stretch->paid = (u32)ssm_min(ssm_min(core->ssm->dispatch, slots_had(payee)),
				     live->job.remaining - 1);
	stretch->payee = payee;
	ssm_save_for_snapshot(payee);
	payee->job.remaining += stretch->paid;
	live->job.remaining -= stretch->paid;
}

static void give_to_job(struct ssm_core *core, struct ssm_stretch *stretch,
			struct ssm_live_job *live)
{
	struct ssm_job *job = &live->job;
	u64 periods = periods_alone(core, live);

	/* The promise itself. */
	ssm_assert(core->decided + job->remaining <= job->due);
	ssm_save_for_snapshot(live);
	live->nr_stretches++;
	if (live->server && core->ssm->dispatch)
		pay_for_pre_emption(core, stretch, live);
	stretch->task = task_of(live);
	stretch->release = job->release;
	stretch->remaining = job->remaining;
	stretch->recurs = periods;
	if (periods) {
		stretch->end = core->decided + periods * job->period;
		set_job(live, stretch->end, job->budget);
	} else if (stretch->end < core->decided + job->remaining) {
		job->remaining -= (u32)(stretch->end - core->decided);
	} else if (live->server) {
		stretch->end = core->decided + job->remaining;
		go_to_next_lot(stretch, live);
	} else {
		stretch->end = core->decided + job->remaining;
		ssm_queue_advance(&core->queue, job);
		stretch->is_final = !job->remaining;
	}
}

static u32 background_share(const struct ssm *ssm)
{
	return ssm->grain == 1 ? 1 : BACKGROUND_SHARE * ssm->grain;
}

static void give_to_background(struct ssm_core *core, struct ssm_stretch *stretch)
{
	u32 share = background_share(core->ssm);

	stretch->task = core->background;
	stretch->remaining = share - core->background_used;
	if (!has_rivals(core->background))
		return;
	stretch->end = ssm_min(stretch->end, core->decided + stretch->remaining);
	core->background_used += (u32)(stretch->end - core->decided);
	if (core->background_used == share) {
		core->background_used = 0;
		core->background = core->background->next_background;
	}
}

/* Only a slot that is @due may settle the fate of a change. Returns false if it added none. */
bool ssm_decide_stretch(struct ssm_core *core, bool due)
{
	struct ssm_stretch *stretch = ssm_stretch(core, core->last);
	struct ssm_live_job *live;

	ssm_assert_held(&core->lock);
	if (core->last - core->first == SSM_STRETCHES)
		return false;
	for (;;) {
		/* The job is the first member. */
		live = (struct ssm_live_job *)ssm_queue_pick(&core->queue, core->decided,
							     &stretch->end);
		if (!live || !is_pending(live))
			break;
		if (!due)
			return false;
		if (!is_shut_out(core->ssm, live))
			break;
		dequeue(live);
	}
	stretch->end = ssm_min(stretch->end, core->decided + LONGEST_STRETCH);
	stretch->job = live;
	stretch->paid = 0;
	stretch->ends_lot = false;
	stretch->is_final = false;
	stretch->exhausts = false;
	if (live)
		give_to_job(core, stretch, live);
	else
		give_to_background(core, stretch);
	ssm_assert(stretch->end > core->decided);
	core->decided = stretch->end;
	core->last++;
	return true;
}

/* Moves the job of a stretch that recurs on to where it stands at the start of @slot. */
void ssm_stretch_seek(struct ssm_stretch *stretch, u64 slot)
{
	const struct ssm_demand *demand = &stretch->job->demand;
	u64 into = (slot + demand->period - stretch->release) % demand->period;

	stretch->release = slot - into + (into < demand->budget ? 0 : demand->period);
	stretch->remaining = demand->budget - (into < demand->budget ? (u32)into : 0);
}

void ssm_take_back_stretches(struct ssm_core *core)
{
	ssm_assert_held(&core->lock);
	while (core->last != core->first) {
		struct ssm_stretch *stretch = ssm_stretch(core, --core->last);

		if (!stretch->job) {
			core->background = stretch->task;
			core->background_used = stretch->remaining ? background_share(core->ssm) -
									     stretch->remaining :
								     0;
			continue;
		}
		if (stretch->recurs && core->last == core->first)
			ssm_stretch_seek(stretch, core->now);
		set_job(stretch->job, stretch->release, stretch->remaining + stretch->paid);
		if (stretch->paid)
			stretch->payee->job.remaining -= stretch->paid;
		if (stretch->ends_lot)
			stretch->job->server->ahead--;
		stretch->job->nr_stretches--;
	}
	core->decided = core->now;
	core->nr_turns = 0;
	ssm_write_once(core->decide_by, 0);
	ssm_write_once(core->is_ahead, false);
}

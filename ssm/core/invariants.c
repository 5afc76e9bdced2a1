// SPDX-License-Identifier: GPL-2.0-only
/* What is true of a core whenever its lock is free. Only a checked build looks. */
#include "internal.h"

/* Walking a taller queue at each unlock would make large schedules crawl. */
#define TALLEST_CHECKED_QUEUE 6

#ifndef __KERNEL__
_Thread_local const struct ssm_lock *ssm_held_lock;
#endif

static void check_cursors(const struct ssm_core *core)
{
	ssm_assert(core->now <= core->until && core->taken <= core->until);
	ssm_assert(core->until <= core->decided);
	for (u32 i = core->next_turn; i < core->nr_turns; i++)
		ssm_assert(core->until < core->turns[i].end && core->turns[i].end <= core->decided);
}

static u32 count_stretches(struct ssm_core *core, const struct ssm_live_job *live)
{
	u32 count = 0;

	for (u32 i = core->first; i != core->last; i++)
		count += ssm_stretch(core, i)->job == live;
	return count;
}

static void check_stretches(struct ssm_core *core)
{
	u64 start = core->now;

	ssm_assert(core->last - core->first <= SSM_STRETCHES);
	for (u32 i = core->first; i != core->last; i++) {
		const struct ssm_stretch *stretch = ssm_stretch(core, i);
		const struct ssm_live_job *live = stretch->job;

		ssm_assert(start < stretch->end);
		start = stretch->end;
		if (!live)
			continue;
		ssm_assert(live->core == core && (!live->task || live->task == stretch->task));
		ssm_assert(live->nr_stretches == count_stretches(core, live));
	}
	ssm_assert(start == core->decided);
}

static void check_running(const struct ssm_core *core)
{
	const struct ssm_live_job *live = core->running.job;

	if (!live)
		return;
	ssm_assert(live->core == core && (!live->task || live->task == core->running.task));
	ssm_assert(core->running.remaining < live->demand.budget);
}

static void check_tokens(const struct ssm_live_job *live)
{
	const struct ssm_server *server = live->server;
	const struct ssm_tokens *tokens = &server->tokens;
	u32 period = live->demand.period, nr_lots = tokens->end - tokens->head, count = 0;
	struct ssm_lot present = ssm_tokens_peek(tokens, period, server->ahead);

	ssm_assert(server->awake && tokens->end - tokens->first <= tokens->room);
	ssm_assert(present.ready == live->job.release && present.count >= live->job.remaining);
	if (nr_lots > SSM_MAX_LOTS)
		return;
	for (u32 i = 0; i < nr_lots; i++) {
		struct ssm_lot lot = ssm_tokens_peek(tokens, period, i);

		ssm_assert(lot.count && lot.ready <= ssm_tokens_peek(tokens, period, i + 1).ready);
		count += lot.count;
	}
	ssm_assert(count == live->demand.budget);
}

static void check_queued_job(struct ssm_core *core, const struct ssm_live_job *live)
{
	const struct ssm_job *job = &live->job;

	ssm_assert(live->core == core);
	ssm_assert(job->remaining && job->remaining <= job->budget);
	ssm_assert(job->due == job->release + live->demand.deadline && job->release < job->until);
	ssm_assert(live->nr_stretches == count_stretches(core, live));
	if (live->server)
		check_tokens(live);
}

static void check_queue(struct ssm_core *core)
{
	const struct ssm_job *job = ssm_queue_first(&core->queue), *next;

	if (!job || core->queue.root->height > TALLEST_CHECKED_QUEUE)
		return;
	for (; job; job = next) {
		next = ssm_queue_next(job);
		/* The job is the first member. */
		check_queued_job(core, (const struct ssm_live_job *)job);
		ssm_assert(core->queue.root->earliest_release <= job->release);
		ssm_assert(!next || job->due < next->due ||
			   (job->due == next->due && job->rank < next->rank));
	}
}

void ssm_check_invariants(struct ssm_core *core)
{
	const struct ssm_task *background = core->background;

	ssm_assert_held(&core->lock);
	check_cursors(core);
	check_stretches(core);
	check_running(core);
	check_queue(core);
	ssm_assert(!background || background->next_background->previous_background == background);
}

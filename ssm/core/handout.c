// SPDX-License-Identifier: GPL-2.0-only
/*
 * Two uses of a slot that is no task's, which the queue knows nothing of.
 *
 * Where a slot is longer than a dispatch, an event-triggered task that wakes in such a slot and has
 * the next one starts at once. server.c makes it pay for that. And housekeeping that was late, or
 * that gave way to such a start, gets another slot when one is idle.
 */
#include "internal.h"

static bool slot_can_be_lent(const struct ssm_core *core)
{
	const struct ssm_task *task = core->running.task;

	return !task || (task == core->ssm->housekeeping &&
			 (!core->owes_housekeeping || core->started_early));
}

/* The task that wakes in the last slot of this turn, if it may have the rest of that slot. */
static struct ssm_task *early_starter(struct ssm_core *core)
{
	const struct ssm_stretch *next;
	u32 index = core->first;

	if (!ssm_may_start_early(core) || !slot_can_be_lent(core))
		return NULL;
	while (index != core->last && ssm_stretch(core, index)->end <= core->until)
		index++;
	if (index == core->last)
		return NULL;
	next = ssm_stretch(core, index);
	if (!next->job || !next->job->server || next->job->server->wake_slot != core->until)
		return NULL;
	return next->task;
}

/* After an edit. Does the core have to ask sooner than it was told, for an early start? */
bool ssm_early_start_changed(struct ssm_core *core)
{
	const struct ssm_task *starter = early_starter(core);

	if (!core->asks_at)
		return false;
	if (core->now == core->until || core->started_early)
		return starter != core->started_early;
	return starter && core->asks_at >= core->until;
}

static struct ssm_task *make_up_for_housekeeping(struct ssm_core *core, u64 slot, u64 *until)
{
	if (core->owes_housekeeping) {
		core->owes_housekeeping = false;
		core->extra_housekeeping_end = slot + core->ssm->grain;
	}
	if (slot >= core->extra_housekeeping_end)
		return NULL;
	*until = ssm_min(*until, core->extra_housekeeping_end);
	return core->ssm->housekeeping;
}

/* What ssm_take() answers, once @slot has been counted. */
struct ssm_task *ssm_hand_out(struct ssm_core *core, u64 slot, u64 *until)
{
	struct ssm_task *task = core->running.task, *starter;

	if (core->asks_at <= slot)
		core->started_early = NULL;
	starter = early_starter(core);
	*until = core->until;
	core->started_early = slot + 1 == core->until ? starter : NULL;
	if (core->started_early) {
		core->owes_housekeeping |= task != NULL;
		task = starter;
	} else {
		*until -= starter != NULL;
		task = task ?: make_up_for_housekeeping(core, slot, until);
	}
	core->asks_at = *until;
	return task;
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* Who has one core when, as a list of turns. Slots count from the track's start. */
#ifndef PLAN_TRACK_H
#define PLAN_TRACK_H

#include "ssm/core/shim.h"

/* A turn's owner is the index of a task, or one of these. */
#define OWNER_IDLE UINT32_MAX
#define OWNER_OTHER (OWNER_IDLE - 1) /* a thread that has no task */

/* It begins where the one before it ends. */
struct turn {
	u32 end;
	u32 owner;
};

struct track {
	size_t count;
	struct turn *turns;
};

static inline u32 turn_start(const struct track *track, size_t index)
{
	return index ? track->turns[index - 1].end : 0;
}

/* Gives @owner the slots from the track's end up to @end, if there are any. */
void track_extend(struct track *track, u32 owner, u32 end);
/* The index of the turn that has @slot, or the count. */
size_t track_find(const struct track *track, u32 slot);
void track_release(struct track *track);

#endif /* PLAN_TRACK_H */

// SPDX-License-Identifier: GPL-2.0-only
#include "plan/track.h"

#include <stdlib.h>

#include "base/memory.h"
#include "ssm/core/model.h"

void track_extend(struct track *track, u32 owner, u32 end)
{
	if (end <= turn_start(track, track->count))
		return;
	if (!track->count || track->turns[track->count - 1].owner != owner)
		track->turns = grow(track->turns, track->count++, sizeof(*track->turns));
	track->turns[track->count - 1] = (struct turn){ end, owner };
}

size_t track_find(const struct track *track, u32 slot)
{
	return ssm_first_above(track->turns, track->count, end, slot);
}

void track_release(struct track *track)
{
	free(track->turns);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "plan/track.h"

#include <stdlib.h>

#include "base/memory.h"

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
	size_t low = 0, high = track->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (track->turns[middle].end <= slot)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

void track_release(struct track *track)
{
	free(track->turns);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "vms/making_room.h"

static bool has_running_event_task(const struct arrangement *arrangement)
{
	for_each_admitted(task, arrangement->schedule) {
		if (task->info->binding.tid && (task->info->flags & SSM_TASK_EVENT))
			return true;
	}
	return false;
}

static bool anyone_could_move(const struct arrangement *arrangement)
{
	for_each_party(party, arrangement) {
		if (party->may_ever_move)
			return true;
	}
	return false;
}

int room_make(struct arrangement *arrangement, bool is_off, struct error *error)
{
	bool rearranges = arrangement->config->rearranges;
	char *moves AUTO_FREE = NULL;

	if (!anyone_could_move(arrangement))
		return -1;
	if (is_off && !rearranges && arrangement_search(arrangement, IDLE_MAY_MOVE))
		return 0;
	if (arrangement_search(arrangement, HARMLESS_MOVES)) {
		moves = arrangement_moves_text(arrangement);
		if (rearranges || !*moves)
			return 0;
		error_append(
			error,
			"; it would also fit after moving %s, which \"rearrange\": true in the host's config does by itself",
			moves);
	} else if (has_running_event_task(arrangement) &&
		   arrangement_search(arrangement, ALL_MAY_MOVE)) {
		moves = arrangement_moves_text(arrangement);
		error_append(
			error,
			"; it would also fit after moving %s, but an event-triggered thread can answer late once when it moves, so that is left to 'tt-vm update'",
			moves);
	} else if (rearranges && !arrangement->is_proven) {
		error_append(error, " (the search for others to move stopped at its limit)");
	}
	return -1;
}

int room_check_moves(const struct arrangement *arrangement, const struct transaction *transaction,
		     struct error *error)
{
	char *moves AUTO_FREE = NULL;
	bool harms = false;

	for_each_party(party, arrangement) {
		for (size_t i = 0; party->has_moved && i < party->nr_seats; i++)
			harms |= transaction->cuts_periods &&
				 party->seats[i].present->info->binding.tid;
	}
	if (!harms)
		return 0;
	moves = arrangement_moves_text(arrangement);
	return refused(
		error,
		"it fits only after moving %s, and those would get no budget for up to %s on the way; move them one by one with 'tt-vm update'",
		moves,
		time_text(transaction->pause * arrangement->schedule->platform.slot_ns).text);
}

void room_note_moves(const struct arrangement *arrangement, struct notes *notes)
{
	char *moves AUTO_FREE = arrangement_moves_text(arrangement);

	if (*moves)
		notes_add(notes, "room is made by moving %s", moves);
}

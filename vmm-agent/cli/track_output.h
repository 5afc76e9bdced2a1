/* SPDX-License-Identifier: GPL-2.0-only */
/* Prints tracks as JSON arrays. They are written as they go, since they can be very long. */
#ifndef CLI_TRACK_OUTPUT_H
#define CLI_TRACK_OUTPUT_H

#include "plan/simulation.h"

struct track_writer {
	u64 slot_ns;
	u64 first_slot;
	bool as_turns; /* or else with an entry for each slot */
	json_object *names;
	const char **quoted;
};

void track_writer_init(struct track_writer *writer, const struct simulation *simulation,
		       u64 slot_ns, bool as_turns);
void track_writer_release(struct track_writer *writer);
void track_write(const struct track_writer *writer, const struct track *track);

#endif /* CLI_TRACK_OUTPUT_H */

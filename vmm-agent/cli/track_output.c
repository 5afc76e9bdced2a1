// SPDX-License-Identifier: GPL-2.0-only
#include "cli/track_output.h"

#include <stdio.h>
#include <stdlib.h>

void track_writer_init(struct track_writer *writer, const struct simulation *simulation,
		       u64 slot_ns, bool as_turns)
{
	*writer = (struct track_writer){ slot_ns, simulation->span.first, as_turns,
					 json_object_new_array(),
					 allocate(simulation->nr_tasks, sizeof(char *)) };
	for (size_t i = 0; i < simulation->nr_tasks; i++) {
		json_object *name = json_new_string(simulation->tasks[i].task->name);

		json_object_array_add(writer->names, name);
		writer->quoted[i] = json_text(name);
	}
}

void track_writer_release(struct track_writer *writer)
{
	json_object_put(writer->names);
	free(writer->quoted);
}

static const char *name_of(const struct track_writer *writer, u32 owner)
{
	if (owner < OWNER_OTHER)
		return writer->quoted[owner];
	return owner == OWNER_IDLE ? "null" : "true";
}

static void write_slots(const struct track_writer *writer, const struct track *track)
{
	for (size_t i = 0; i < track->count; i++) {
		const char *name = name_of(writer, track->turns[i].owner);

		for (u32 slot = turn_start(track, i); slot < track->turns[i].end; slot++) {
			fputs(slot ? ", " : "", stdout);
			fputs(name, stdout);
		}
	}
}

static void write_turns(const struct track_writer *writer, const struct track *track)
{
	const char *comma = "";

	for (size_t i = 0; i < track->count; i++) {
		if (track->turns[i].owner == OWNER_IDLE)
			continue;
		printf("%s\n      {\"task\": %s, \"start_ns\": %llu, \"end_ns\": %llu}", comma,
		       name_of(writer, track->turns[i].owner),
		       (writer->first_slot + turn_start(track, i)) * writer->slot_ns,
		       (writer->first_slot + track->turns[i].end) * writer->slot_ns);
		comma = ",";
	}
}

void track_write(const struct track_writer *writer, const struct track *track)
{
	putchar('[');
	(writer->as_turns ? write_turns : write_slots)(writer, track);
	putchar(']');
}

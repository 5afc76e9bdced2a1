// SPDX-License-Identifier: GPL-2.0-only
#include "cli/simulation_output.h"

#include <stdio.h>
#include <stdlib.h>

#include "cli/output.h"
#include "cli/terminal.h"
#include "cli/track_output.h"
#include "picture/picture.h"

#define MOST_INTERVALS_SHOWN 12

static struct short_text spare_text(s32 spare, u64 slot_ns)
{
	struct short_text result;

	snprintf(result.text, sizeof(result.text), "%s%.32s", spare < 0 ? "-" : "",
		 time_text((u64)llabs(spare) * slot_ns).text);
	return result;
}

static void print_tightest(const struct ssm_interval *intervals, size_t count, u64 slot_ns)
{
	const struct ssm_interval *least = intervals;

	for (size_t i = 1; i < count; i++) {
		if (intervals[i].spare < least->spare)
			least = &intervals[i];
	}
	printf("  and %zu more, which --json lists. The least spare is %s, from %s to %s.\n",
	       count - MOST_INTERVALS_SHOWN, spare_text(least->spare, slot_ns).text,
	       time_text(least->start * slot_ns).text, time_text(least->end * slot_ns).text);
}

static void print_intervals(const struct simulated_core *core, u64 slot_ns)
{
	static const char *const titles[] = { "  START", "END", "SPARE", NULL };
	size_t count;
	const struct ssm_interval *intervals = simulated_intervals(core, &count);
	struct grid grid;

	if (!count) {
		if (core->intervals)
			printf("Core %u has no tasks.\n\n", core->cpu);
		return;
	}
	printf("Intervals of core %u, over a cycle of %s:\n", core->cpu,
	       time_text(intervals[count - 1].end * slot_ns).text);
	grid = grid_start(titles);
	for (size_t i = 0; i < ssm_min(count, MOST_INTERVALS_SHOWN); i++) {
		grid_cell(&grid, "  %s", time_text(intervals[i].start * slot_ns).text);
		grid_cell(&grid, "%s", time_text(intervals[i].end * slot_ns).text);
		grid_cell(&grid, "%s", spare_text(intervals[i].spare, slot_ns).text);
	}
	grid_finish(&grid);
	if (count > MOST_INTERVALS_SHOWN)
		print_tightest(intervals, count, slot_ns);
	putchar('\n');
}

static void print_decision(json_object *decision, u64 slot_ns)
{
	struct short_text at = time_text((u64)json_int(decision, "at") * slot_ns);
	const char *name = json_string(decision, "name");

	if (!json_flag(decision, "accepted"))
		print_line("  at %s: '%s' is refused: %s", at.text, name,
			   json_string(decision, "reason"));
	else if (json_has(decision, "first_release"))
		print_line(
			"  at %s: '%s' is accepted: it fits beside the other periodic tasks, and its first window opens at %s",
			at.text, name,
			time_text((u64)json_int(decision, "first_release") * slot_ns).text);
	else
		print_line(
			"  at %s: '%s' is accepted: the spare capacity before its deadline covers its budget",
			at.text, name);
}

void print_simulation(const struct simulation *simulation, u64 slot_ns)
{
	struct picture picture CLEANUP(picture_release) = { 0 };
	struct terminal terminal = terminal_describe();
	json_object *decision;

	for (size_t i = 0; i < simulation->nr_cores; i++)
		print_intervals(&simulation->cores[i], slot_ns);
	if (json_length(simulation->decisions)) {
		puts("Decisions:");
		json_for_each(decision, simulation->decisions)
			print_decision(decision, slot_ns);
		putchar('\n');
	}

	picture_init(&picture, simulation, slot_ns);
	picture_print_text(&picture, &(struct text_style){ terminal.width, terminal.colour, true });
}

static void print_intervals_json(const struct simulated_core *core)
{
	size_t count;
	const struct ssm_interval *intervals = simulated_intervals(core, &count);

	for (size_t i = 0; i < count; i++)
		printf("%s{\"start\": %u, \"end\": %u, \"spare\": %d}", i ? ", " : "",
		       intervals[i].start, intervals[i].end, intervals[i].spare);
}

void print_simulation_json(const struct simulation *simulation, u64 slot_ns, bool as_turns,
			   const struct notes *notes)
{
	struct track_writer writer CLEANUP(track_writer_release) = { 0 };
	json_object *rest AUTO_JSON = json_object_new_object(), *decision;

	notes_put(rest, notes);
	track_writer_init(&writer, simulation, slot_ns, as_turns);
	fputs("{\n  \"intervals\": {", stdout);
	for (size_t i = 0; i < simulation->nr_cores; i++) {
		printf("%s\n    \"%u\": [", i ? "," : "", simulation->cores[i].cpu);
		print_intervals_json(&simulation->cores[i]);
		putchar(']');
	}
	fputs("\n  },\n  \"decisions\": [", stdout);
	json_for_each(decision, simulation->decisions)
		printf("%s\n    %s", decision_index ? "," : "", json_text(decision));
	printf("\n  ],\n  \"%s\": {", as_turns ? "turns" : "timeline");
	for (size_t i = 0; i < simulation->nr_cores; i++) {
		printf("%s\n    \"%u\": ", i ? "," : "", simulation->cores[i].cpu);
		track_write(&writer, &simulation->cores[i].track);
	}
	printf("\n  },\n  \"slot_ns\": %llu", slot_ns);
	if (notes->count)
		printf(",\n  \"notes\": %s", json_text(json_get(rest, "notes")));
	puts("\n}");
}

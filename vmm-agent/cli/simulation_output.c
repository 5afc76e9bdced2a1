// SPDX-License-Identifier: GPL-2.0-only
#include "cli/simulation_output.h"

#include <stdio.h>

#include "cli/output.h"
#include "cli/terminal.h"
#include "picture/picture.h"

static void print_intervals(const struct simulated_core *core)
{
	static const char *const titles[] = { "  START", "END", "SPARE", NULL };
	size_t count;
	const struct ssm_interval *intervals = ssm_table_intervals(core->table, &count);
	struct grid grid;

	if (!count) {
		printf("Core %u has no tasks.\n\n", core->cpu);
		return;
	}
	printf("Intervals of core %u, over a cycle of %u slots:\n", core->cpu,
	       intervals[count - 1].end);
	grid = grid_start(titles);
	for (size_t i = 0; i < count; i++) {
		grid_cell(&grid, "  %u", intervals[i].start);
		grid_cell(&grid, "%u", intervals[i].end);
		grid_cell(&grid, "%d", intervals[i].spare);
	}
	grid_finish(&grid);
	putchar('\n');
}

static void print_decision(json_object *decision)
{
	long long at = json_int(decision, "at");
	const char *name = json_string(decision, "name");

	if (!json_flag(decision, "accepted"))
		print_line("  slot %lld: '%s' is refused: %s", at, name,
			   json_string(decision, "reason"));
	else if (json_has(decision, "first_release"))
		print_line(
			"  slot %lld: '%s' is accepted: it fits beside the other periodic tasks, and its first window opens at slot %lld",
			at, name, (long long)json_int(decision, "first_release"));
	else
		print_line(
			"  slot %lld: '%s' is accepted: the spare capacity before its deadline covers its budget",
			at, name);
}

void print_simulation(const struct simulation *simulation, u64 slot_ns)
{
	struct picture picture CLEANUP(picture_release) = { 0 };
	struct terminal terminal = terminal_describe();
	json_object *decision;

	for (size_t i = 0; i < simulation->nr_cores; i++)
		print_intervals(&simulation->cores[i]);
	if (json_length(simulation->decisions)) {
		puts("Decisions:");
		json_for_each(decision, simulation->decisions)
			print_decision(decision);
		putchar('\n');
	}

	picture_init(&picture, simulation, slot_ns);
	picture_print_text(&picture, &(struct text_style){ terminal.width, terminal.colour, true });
}

static void print_intervals_json(const struct simulated_core *core)
{
	size_t count;
	const struct ssm_interval *intervals = ssm_table_intervals(core->table, &count);

	for (size_t i = 0; i < count; i++)
		printf("%s{\"start\": %u, \"end\": %u, \"spare\": %d}", i ? ", " : "",
		       intervals[i].start, intervals[i].end, intervals[i].spare);
}

static void print_timeline_json(const struct simulation *simulation, const u32 *timeline,
				const char **quoted)
{
	for (size_t slot = 0; slot < simulation->span.nr_slots; slot++) {
		fputs(slot ? ", " : "", stdout);
		fputs(timeline[slot] == SLOT_IDLE ? "null" : quoted[timeline[slot]], stdout);
	}
}

void print_simulation_json(const struct simulation *simulation, json_object *notes)
{
	const char **quoted AUTO_FREE = allocate(simulation->nr_tasks, sizeof(*quoted));
	json_object *names AUTO_JSON = json_object_new_array(), *decision;

	for (size_t i = 0; i < simulation->nr_tasks; i++) {
		json_object *name = json_new_string(simulation->tasks[i].task->name);

		json_object_array_add(names, name);
		quoted[i] = json_text(name);
	}

	fputs("{\n  \"intervals\": {", stdout);
	for (size_t i = 0; i < simulation->nr_cores; i++) {
		printf("%s\n    \"%u\": [", i ? "," : "", simulation->cores[i].cpu);
		print_intervals_json(&simulation->cores[i]);
		putchar(']');
	}
	fputs("\n  },\n  \"decisions\": [", stdout);
	json_for_each(decision, simulation->decisions)
		printf("%s\n    %s", decision_index ? "," : "", json_text(decision));
	fputs("\n  ],\n  \"timeline\": {", stdout);
	for (size_t i = 0; i < simulation->nr_cores; i++) {
		printf("%s\n    \"%u\": [", i ? "," : "", simulation->cores[i].cpu);
		print_timeline_json(simulation, simulation->cores[i].timeline, quoted);
		putchar(']');
	}
	fputs("\n  }", stdout);
	if (notes)
		printf(",\n  \"notes\": %s", json_text(notes));
	puts("\n}");
}

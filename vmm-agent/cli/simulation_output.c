// SPDX-License-Identifier: GPL-2.0-only
#include "cli/simulation_output.h"

#include <stdio.h>
#include <string.h>

#include "cli/output.h"
#include "ssm/core/table.h"

#define SLOTS_PER_ROW 60
#define SLOTS_PER_MARK 10

static const char letters[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";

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
			"  slot %lld: '%s' is accepted: all periodic tasks fit together, and from its release at slot %lld it breaks no guarantee",
			at, name, (long long)json_int(decision, "first_release"));
	else
		print_line(
			"  slot %lld: '%s' is accepted: the spare capacity before its deadline covers its budget",
			at, name);
}

/* Tasks get letters in the order of the file. Those that come too late share '*'. */
static char *assign_letters(const struct simulation *simulation)
{
	char *symbols = allocate(simulation->nr_names, 1);
	size_t next = 0;

	for (size_t i = 0; i < simulation->nr_cores; i++) {
		for (size_t slot = 0; slot < simulation->nr_slots; slot++) {
			if (simulation->cores[i].timeline[slot] != SLOT_IDLE)
				symbols[simulation->cores[i].timeline[slot]] = '*';
		}
	}
	for (size_t i = 0; i < simulation->nr_names && letters[next]; i++) {
		if (symbols[i])
			symbols[i] = letters[next++];
	}
	return symbols;
}

static void print_timeline_rows(const struct simulation *simulation, const char *symbols,
				size_t first)
{
	size_t end = ssm_min(first + SLOTS_PER_ROW, simulation->nr_slots);

	printf("  %-10s", "slot");
	for (size_t slot = first; slot < end; slot += SLOTS_PER_MARK)
		printf("%-*zu", slot + SLOTS_PER_MARK < end ? SLOTS_PER_MARK : 0, slot);
	for (size_t i = 0; i < simulation->nr_cores; i++) {
		const u32 *timeline = simulation->cores[i].timeline;

		printf("\n  core %-5u", simulation->cores[i].cpu);
		for (size_t slot = first; slot < end; slot++)
			putchar(timeline[slot] == SLOT_IDLE ? '.' : symbols[timeline[slot]]);
	}
	puts("\n");
}

void print_simulation(const struct simulation *simulation, u64 slot_ns)
{
	char *symbols AUTO_FREE = assign_letters(simulation);
	json_object *decision;

	for (size_t i = 0; i < simulation->nr_cores; i++)
		print_intervals(&simulation->cores[i]);
	if (json_length(simulation->decisions)) {
		puts("Decisions:");
		json_for_each(decision, simulation->decisions)
			print_decision(decision);
		putchar('\n');
	}

	printf("Timeline, in slots of %s:\n", time_text(slot_ns).text);
	for (size_t first = 0; first < simulation->nr_slots; first += SLOTS_PER_ROW)
		print_timeline_rows(simulation, symbols, first);
	for (size_t i = 0; i < simulation->nr_names; i++) {
		if (symbols[i] && symbols[i] != '*')
			print_line("  %c  %s", symbols[i], simulation->names[i]);
	}
	if (memchr(symbols, '*', simulation->nr_names))
		puts("  *  another task; --json names them all");
	puts("  .  idle or housekeeping");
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
	for (size_t slot = 0; slot < simulation->nr_slots; slot++) {
		fputs(slot ? ", " : "", stdout);
		fputs(timeline[slot] == SLOT_IDLE ? "null" : quoted[timeline[slot]], stdout);
	}
}

void print_simulation_json(const struct simulation *simulation, json_object *notes)
{
	const char **quoted AUTO_FREE = allocate(simulation->nr_names, sizeof(*quoted));
	json_object *names AUTO_JSON = json_object_new_array(), *decision;

	for (size_t i = 0; i < simulation->nr_names; i++) {
		json_object *name = json_new_string(simulation->names[i]);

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

// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>

#include "cli/output.h"
#include "cli/simulation_output.h"
#include "cli/span_options.h"
#include "plan/planner.h"

int simulate_file(const struct arguments *arguments, struct workload *workload,
		  struct simulation *simulation, struct notes *notes, struct error *error)
{
	json_object *document AUTO_JSON = NULL;
	const char *path = arguments->operands[0];
	struct span span;

	if (json_read_file(path, &document, error))
		return -1;
	if (workload_read(document, &default_platform, workload, notes, error) ||
	    workload_check_planned(workload, error))
		return located(error, "%s", path);
	if (span_from_options(arguments, &workload->platform, span_usual_length(workload), &span,
			      error))
		return -1;
	span.run_up = span.first;
	return simulate(workload, span, simulation, error) ? located(error, "%s", path) : 0;
}

static void note_missing_intervals(const struct simulation *simulation, struct notes *notes)
{
	struct cpus cores = { 0 };
	char *list AUTO_FREE = NULL;

	for (size_t i = 0; i < simulation->nr_cores; i++) {
		if (!simulation->cores[i].intervals)
			cpus_add(&cores, simulation->cores[i].cpu);
	}
	list = cpus_text(&cores);
	if (cpus_count(&cores))
		notes_add(
			notes,
			"no intervals are listed for core%s %s, where the periods take too long to repeat; every task is guaranteed all the same",
			cpus_count(&cores) > 1 ? "s" : "", list);
}

int command_simulate(const struct arguments *arguments, struct error *error)
{
	struct workload workload CLEANUP(workload_release) = { 0 };
	struct simulation simulation CLEANUP(simulation_release) = { 0 };
	NOTES(notes);

	if (simulate_file(arguments, &workload, &simulation, &notes, error))
		return -1;
	note_missing_intervals(&simulation, &notes);
	if (arguments->json || wants_turns(arguments))
		print_simulation_json(&simulation, workload.platform.slot_ns,
				      wants_turns(arguments), &notes);
	else
		print_simulation(&simulation, workload.platform.slot_ns);
	print_notes(&notes);
	return 0;
}

int command_plan(const struct arguments *arguments, struct error *error)
{
	struct workload workload CLEANUP(workload_release) = { 0 };
	NOTES(notes);
	json_object *plan AUTO_JSON = json_object_new_object(), *document AUTO_JSON = NULL;
	const char *path = arguments->operands[0];

	if (json_read_file(path, &document, error))
		return -1;
	if (workload_read(document, &default_platform, &workload, &notes, error) ||
	    plan_workload(&workload, &notes, error))
		return located(error, "%s", path);
	workload_put(plan, &workload);
	if (json_has(document, "events"))
		json_object_object_add(plan, "events",
				       json_object_get(json_get(document, "events")));
	puts(json_pretty(plan));
	print_notes(&notes);
	return 0;
}

static void print_table(json_object *result)
{
	size_t count = json_length(json_get(result, "tasks"));
	struct grid grid = task_grid_start(false);

	print_line("A table of %zu task%s %s at slot %lld.", count, count == 1 ? "" : "s",
		   json_flag(result, "dry_run") ? "would take over" : "takes over",
		   (long long)json_int(result, "start"));
	task_grid_add(&grid, json_get(result, "tasks"), (uint64_t)json_int(result, "slot_ns"));
	grid_finish(&grid);
}

int command_load(const struct arguments *arguments, struct error *error)
{
	const char *path = arguments->operands[0];
	json_object *document = NULL;

	if (json_read_file(path, &document, error))
		return -1;
	json_object_object_add(arguments->params, "workload", document);
	if (!call_and_print("load", arguments, print_table, error))
		return 0;
	return error->status == STATUS_FAILED ? -1 : located(error, "%s", path);
}

int command_dump(const struct arguments *arguments, struct error *error)
{
	return call_and_print("dump", arguments, NULL, error);
}

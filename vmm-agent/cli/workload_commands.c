// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>

#include "cli/output.h"
#include "cli/simulation_output.h"
#include "cli/span_options.h"
#include "model/config.h"
#include "plan/placement.h"
#include "plan/planner.h"

#define STOCK_TRIAL_EFFORT 300000

/* A host's own housekeeping counts when it loads a file, so one in the file is taken to be that. */
static int suit_to_stock_kernel(json_object *document, struct workload *workload,
				struct notes *notes, struct error *error)
{
	config_suit_stock_kernel(document, &workload->platform);
	return workload_refine(workload, &workload->platform, notes, error);
}

static int read_workload(const struct arguments *arguments, json_object *document,
			 struct workload *workload, struct notes *notes, struct error *error)
{
	if (workload_read(document, &default_platform, workload, notes, error))
		return -1;
	return json_flag(arguments->params, "stock") ?
		       suit_to_stock_kernel(document, workload, notes, error) :
		       0;
}

static void note_if_stock_refuses(json_object *document, struct notes *notes)
{
	struct workload workload CLEANUP(workload_release) = { 0 };
	struct layout *layout CLEANUP(layout_release) = NULL;
	struct error error;

	if (!workload_read(document, &default_platform, &workload, NULL, &error) &&
	    !suit_to_stock_kernel(document, &workload, NULL, &error)) {
		layout = layout_create(&workload.platform);
		if (table_is_placed(layout, workload.tasks, workload.nr_tasks,
				    STOCK_TRIAL_EFFORT) ||
		    layout_effort(layout) > STOCK_TRIAL_EFFORT)
			return;
	}
	notes_add(
		notes,
		"a stock kernel needs more time for itself, and would refuse these tasks; --stock says why");
}

int simulate_file(const struct arguments *arguments, struct workload *workload,
		  struct simulation *simulation, struct notes *notes, struct error *error)
{
	json_object *document AUTO_JSON = NULL;
	const char *path = arguments->operands[0];
	struct span span;

	if (json_read_file(path, &document, error))
		return -1;
	if (read_workload(arguments, document, workload, notes, error) ||
	    workload_check_planned(workload, error))
		return located(error, "%s", path);
	if (span_from_options(arguments, &workload->platform, span_usual_length(workload), &span,
			      error))
		return -1;
	span.run_up = span.first;
	if (simulate(workload, span, simulation, error))
		return located(error, "%s", path);
	if (!json_flag(arguments->params, "stock"))
		note_if_stock_refuses(document, notes);
	return 0;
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
	if (read_workload(arguments, document, &workload, &notes, error) ||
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

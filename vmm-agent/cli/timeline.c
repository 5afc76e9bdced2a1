// SPDX-License-Identifier: GPL-2.0-only
/* `tt-vm timeline`: a workload file's picture, or the live host's. */
#include <stdio.h>

#include "api/client.h"
#include "base/clock.h"
#include "cli/output.h"
#include "cli/terminal.h"
#include "picture/recording.h"

#define LIVE_SLOTS 60
#define MOST_SLOTS 10000

static void put_entries(json_object *array, const struct simulation *simulation, const u32 *entries)
{
	for (size_t slot = 0; slot < simulation->span.nr_slots; slot++) {
		json_object *entry = entries[slot] == SLOT_OTHER ? json_object_new_boolean(true) :
								   NULL;

		if (entries[slot] < SLOT_OTHER)
			entry = json_new_string(simulation->tasks[entries[slot]].task->name);
		json_object_array_add(array, entry);
	}
}

static void print_json(const struct picture *picture)
{
	const struct simulation *simulation = picture->simulation;
	json_object *result AUTO_JSON = json_object_new_object();

	json_put_int(result, "slot_ns", (int64_t)picture->slot_ns);
	json_put_int(result, "first_slot", (int64_t)simulation->span.first);
	for (size_t i = 0; i < simulation->nr_cores; i++) {
		json_object *core = json_append_object(json_put_array(result, "cores"));

		json_put_int(core, "core", simulation->cores[i].cpu);
		put_entries(json_put_array(core, "planned"), simulation,
			    simulation->cores[i].timeline);
		if (picture->ran)
			put_entries(json_put_array(core, "ran"), simulation,
				    picture_ran(picture, i));
	}
	puts(json_text(result));
}

static void draw(const struct picture *picture, const struct arguments *arguments)
{
	struct terminal terminal = terminal_describe();

	if (arguments->json)
		print_json(picture);
	else if (json_flag(arguments->params, "svg"))
		picture_print_svg(picture);
	else
		picture_print_text(picture,
				   &(struct text_style){ terminal.width, terminal.colour, false });
}

static int draw_file(const struct arguments *arguments, json_object *report, struct error *error)
{
	struct workload workload CLEANUP(workload_release) = { 0 };
	struct simulation simulation CLEANUP(simulation_release) = { 0 };
	struct picture picture CLEANUP(picture_release) = { 0 };

	if (simulate_file(arguments, &workload, &simulation, report, error))
		return -1;
	if (simulation.span.nr_slots > MOST_SLOTS)
		return invalid(error, "%s: its events span %zu slots; choose up to %d with --slots",
			       arguments->operands[0], simulation.span.nr_slots, MOST_SLOTS);
	picture_init(&picture, &simulation, workload.platform.slot_ns);
	draw(&picture, arguments);
	return 0;
}

static void note_threads(json_object *tasks, json_object *by_name)
{
	json_object *task;

	json_for_each(task, tasks) {
		if (json_int(task, "period"))
			json_put_int(by_name, json_string(task, "name"), json_int(task, "tid"));
	}
}

static pid_t *threads_of(const struct workload *workload, json_object *list)
{
	json_object *by_name AUTO_JSON = json_object_new_object(), *vm;
	pid_t *tids = allocate(workload->nr_tasks, sizeof(*tids));

	note_threads(json_get(list, "tasks"), by_name);
	json_for_each(vm, json_get(list, "vms")) {
		note_threads(json_get(vm, "vcpus"), by_name);
		note_threads(json_get(vm, "io"), by_name);
	}
	for (size_t i = 0; i < workload->nr_tasks; i++)
		tids[i] = (pid_t)json_int(by_name, workload->tasks[i].name);
	return tids;
}

/* Every cycle starts afresh, so a simulation that starts one earlier is in step with the host. */
static struct span span_to_come(json_object *status, size_t nr_slots)
{
	u64 now = (clock_ns(CLOCK_MONOTONIC) - (u64)json_int(status, "epoch_ns")) /
		  (u64)json_int(status, "slot_ns");
	struct span span = { ssm_round_up(now + 1, SLOTS_PER_MARK), .nr_slots = nr_slots };
	json_object *load;

	json_for_each(load, json_get(status, "loads"))
		span.run_up = ssm_max(span.run_up, span.first % (u64)json_int(load, "cycle"));
	return span;
}

static int draw_host(const struct arguments *arguments, json_object *report, struct error *error)
{
	json_object *status AUTO_JSON = NULL, *list AUTO_JSON = NULL, *dump AUTO_JSON = NULL;
	struct workload workload CLEANUP(workload_release) = { 0 };
	struct simulation simulation CLEANUP(simulation_release) = { 0 };
	struct picture picture CLEANUP(picture_release) = { 0 };
	struct recording *recording CLEANUP(recording_release) = NULL;
	pid_t *tids AUTO_FREE = NULL;
	struct span span;
	s64 epoch_ns;

	if (api_call("status", NULL, &status, error) || api_call("list", NULL, &list, error) ||
	    api_call("dump", NULL, &dump, error) ||
	    workload_read(dump, &default_platform, &workload, report, error))
		return -1;
	recording = recording_start(&workload.platform.cores, error);
	if (!recording)
		json_note(
			report,
			"only the plan is shown; showing what really ran needs root and tracefs (%s)",
			error->message);
	span = span_to_come(status, (size_t)json_int(arguments->params, "slots") ?: LIVE_SLOTS);
	epoch_ns = json_int(status, "epoch_ns");
	if ((recording && recording_finish(recording,
					   (u64)epoch_ns + (span.first + span.nr_slots) *
								   workload.platform.slot_ns,
					   error)) ||
	    simulate(&workload, span, &simulation, error))
		return -1;
	picture_init(&picture, &simulation, workload.platform.slot_ns);
	tids = threads_of(&workload, list);
	if (recording && recording_fill(recording, epoch_ns, tids, &picture, error))
		return -1;
	/* Before a closed pipe can end the program. */
	recording_release(&recording);
	draw(&picture, arguments);
	return 0;
}

int command_timeline(const struct arguments *arguments, struct error *error)
{
	json_object *report AUTO_JSON = json_object_new_object();

	if (json_int(arguments->params, "slots") > MOST_SLOTS)
		return invalid(error, "--slots: %s is above the limit of %d",
			       json_string(arguments->params, "slots"), MOST_SLOTS);
	if (arguments->json && json_flag(arguments->params, "svg"))
		return invalid(error, "give only one of --json and --svg");
	if ((arguments->nr_operands ? draw_file : draw_host)(arguments, report, error))
		return -1;
	print_notes(report);
	return 0;
}

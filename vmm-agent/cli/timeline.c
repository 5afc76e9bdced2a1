// SPDX-License-Identifier: GPL-2.0-only
/* `tt-vm timeline`: a workload file's picture, or the live host's. */
#include <stdio.h>

#include "api/client.h"
#include "base/clock.h"
#include "cli/output.h"
#include "cli/span_options.h"
#include "cli/terminal.h"
#include "cli/track_output.h"
#include "picture/switch_trace.h"

#define LIVE_SLOTS 60
/* The host's picture is recorded as it happens, so it waits for no longer period. */
#define LONGEST_LIVE_PERIOD_NS NS_PER_SECOND

static void print_json(const struct picture *picture, bool as_turns)
{
	const struct simulation *simulation = picture->simulation;
	struct track_writer writer CLEANUP(track_writer_release) = { 0 };

	track_writer_init(&writer, simulation, picture->slot_ns, as_turns);
	printf("{\"slot_ns\": %llu, \"first_slot\": %llu, \"cores\": [", picture->slot_ns,
	       simulation->span.first);
	for (size_t i = 0; i < simulation->nr_cores; i++) {
		printf("%s{\"core\": %u, \"planned%s\": ", i ? ", " : "", simulation->cores[i].cpu,
		       as_turns ? "_turns" : "");
		track_write(&writer, &simulation->cores[i].track);
		if (picture->ran) {
			printf(", \"ran%s\": ", as_turns ? "_turns" : "");
			track_write(&writer, &picture->ran[i]);
		}
		putchar('}');
	}
	puts("]}");
}

static void draw(const struct picture *picture, const struct arguments *arguments)
{
	struct terminal terminal = terminal_describe();

	if (arguments->json || wants_turns(arguments))
		print_json(picture, wants_turns(arguments));
	else if (json_flag(arguments->params, "svg"))
		picture_print_svg(picture);
	else
		picture_print_text(picture,
				   &(struct text_style){ terminal.width, terminal.colour, false });
}

static int draw_file(const struct arguments *arguments, struct notes *notes, struct error *error)
{
	struct workload workload CLEANUP(workload_release) = { 0 };
	struct simulation simulation CLEANUP(simulation_release) = { 0 };
	struct picture picture CLEANUP(picture_release) = { 0 };

	if (simulate_file(arguments, &workload, &simulation, notes, error))
		return -1;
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

static const struct task *live_leader(const struct workload *workload)
{
	return slowest_task(workload, LONGEST_LIVE_PERIOD_NS / workload->platform.slot_ns);
}

static u64 live_length(const struct workload *workload)
{
	const struct task *leader = live_leader(workload);

	if (!slots_are_short(workload->platform.slot_ns))
		return LIVE_SLOTS;
	return round_number(leader ? leader->period + !!leader->fraction.parts : FEW_SLOTS);
}

/* On short slots the ruler starts with a period, so that --from finds the same place each time. */
static u64 live_origin(const struct workload *workload, s64 epoch_ns)
{
	u64 next = (clock_ns(CLOCK_MONOTONIC) - (u64)epoch_ns) / workload->platform.slot_ns + 1;
	const struct task *leader = live_leader(workload);

	if (!leader || !slots_are_short(workload->platform.slot_ns))
		return ssm_round_up(next, COLUMNS_PER_MARK);
	return ssm_period_start(leader->period, leader->fraction,
				ssm_periods_before(leader->period, leader->fraction, next));
}

static int draw_host(const struct arguments *arguments, struct notes *notes, struct error *error)
{
	json_object *status AUTO_JSON = NULL, *list AUTO_JSON = NULL, *dump AUTO_JSON = NULL;
	struct workload workload CLEANUP(workload_release) = { 0 };
	struct simulation simulation CLEANUP(simulation_release) = { 0 };
	struct picture picture CLEANUP(picture_release) = { 0 };
	struct switch_trace *trace CLEANUP(switch_trace_release) = NULL;
	pid_t *tids AUTO_FREE = NULL;
	struct span span;
	s64 epoch_ns;
	u64 from;

	if (api_call("status", NULL, &status, error) || api_call("list", NULL, &list, error) ||
	    api_call("dump", NULL, &dump, error) ||
	    workload_read(dump, &default_platform, &workload, notes, error) ||
	    span_from_options(arguments, &workload.platform, live_length(&workload), &span, error))
		return -1;
	trace = switch_trace_start(&workload.platform.cores, error);
	if (!trace)
		notes_add(
			notes,
			"only the plan is shown; showing what really ran needs root and tracefs (%s)",
			error->message);
	epoch_ns = json_int(status, "epoch_ns");
	from = span.first;
	span.first += live_origin(&workload, epoch_ns);
	span.run_up = ssm_min(span_run_up(&workload), span.first);
	if ((trace && switch_trace_finish(trace,
					  (u64)epoch_ns + (span.first + span.nr_slots) *
								  workload.platform.slot_ns,
					  error)) ||
	    simulate(&workload, span, &simulation, error))
		return -1;
	picture_init(&picture, &simulation, workload.platform.slot_ns);
	picture.ruler_start = from;
	tids = threads_of(&workload, list);
	if (trace && switch_trace_fill(trace, epoch_ns, tids, &picture, error))
		return -1;
	/* Before a closed pipe can end the program. */
	switch_trace_release(&trace);
	draw(&picture, arguments);
	return 0;
}

int command_timeline(const struct arguments *arguments, struct error *error)
{
	NOTES(notes);

	if ((arguments->json || wants_turns(arguments)) && json_flag(arguments->params, "svg"))
		return invalid(error, "give only one of --%s and --svg",
			       arguments->json ? "json" : "turns");
	if ((arguments->nr_operands ? draw_file : draw_host)(arguments, &notes, error))
		return -1;
	print_notes(&notes);
	return 0;
}

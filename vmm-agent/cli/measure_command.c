// SPDX-License-Identifier: GPL-2.0-only
/* How long this host takes to start a task in its slot, and the slot length that follows. */
#include <stdio.h>

#include "api/client.h"
#include "base/clock.h"
#include "cli/output.h"
#include "cli/stopwatch.h"

#define USUAL_TIMINGS 300
#define USUAL_PERIOD 20
#define LONGEST_RUN_NS (60 * NS_PER_SECOND)
/* A slot should lose no more than a hundredth to its dispatch, and a quarter at the very worst. */
#define TIMES_THE_P99 100
#define TIMES_THE_WORST 4

static u64 recommend_slot(u64 p99_ns, u64 worst_ns)
{
	static const u64 steps[] = { 100, 200, 250, 500 };
	u64 least_ns = ssm_max(TIMES_THE_P99 * p99_ns, TIMES_THE_WORST * worst_ns);

	for (u64 scale = 1000; scale < NS_PER_SECOND / 100; scale *= 10) {
		for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
			if (steps[i] * scale >= least_ns)
				return steps[i] * scale;
		}
	}
	return NS_PER_SECOND;
}

/* By nearest rank. */
static u64 percentile(const struct stopwatch *watch, size_t percent)
{
	return watch->late_ns[(watch->count * percent + 99) / 100 - 1];
}

static int describe(const struct stopwatches *watches, json_object *report, struct error *error)
{
	u64 p99_ns = 0, worst_ns = 0;
	bool measured = false;

	for (const struct stopwatch *watch = watches->each; watch < watches->each + watches->count;
	     watch++) {
		json_object *entry = json_append_object(json_put_array(report, "cores"));

		json_put_int(entry, "core", watch->core);
		json_put_int(entry, "samples", (int64_t)watch->count);
		if (!watch->count) {
			json_put_string(entry, "reason", watch->error.message);
			continue;
		}
		json_put_int(entry, "p50_ns", (int64_t)percentile(watch, 50));
		json_put_int(entry, "p99_ns", (int64_t)percentile(watch, 99));
		json_put_int(entry, "max_ns", (int64_t)percentile(watch, 100));
		p99_ns = ssm_max(p99_ns, percentile(watch, 99));
		worst_ns = ssm_max(worst_ns, percentile(watch, 100));
		measured = true;
	}
	if (!measured) {
		*error = watches->each->error;
		return located(error, "no core could be measured; core %u", watches->each->core);
	}
	if (!json_flag(report, "early_auto"))
		json_put_int(report, "recommended_slot_ns",
			     (int64_t)recommend_slot(p99_ns, worst_ns));
	return 0;
}

static void print_report(json_object *report)
{
	static const char *const titles[] = { "CORE", "SAMPLES", "MEDIAN", "99%", "WORST", NULL };
	static const char *const keys[] = { "p50_ns", "p99_ns", "max_ns" };
	struct grid grid = grid_start(titles);
	json_object *core;

	print_line("From a slot's start to its task's first instruction:");
	json_for_each(core, json_get(report, "cores")) {
		grid_cell(&grid, "%lld", (long long)json_int(core, "core"));
		grid_cell(&grid, "%lld", (long long)json_int(core, "samples"));
		for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
			if (json_has(core, keys[i]))
				grid_cell(&grid, "%.1fus", (double)json_int(core, keys[i]) / 1000);
			else
				grid_cell(&grid, "-");
		}
	}
	grid_finish(&grid);
	json_for_each(core, json_get(report, "cores")) {
		if (json_has(core, "reason"))
			print_line("Core %lld was not measured: %s",
				   (long long)json_int(core, "core"), json_string(core, "reason"));
	}
	putchar('\n');
	if (json_flag(report, "early_auto"))
		print_line(
			"\"early\": \"auto\" hides most of a dispatch, so no slot length follows from this. Measure without it for one.");
	else
		print_line(
			"Use slots of %s or longer, so that a dispatch takes 1%% of a slot at most. They are now %s.",
			time_text((u64)json_int(report, "recommended_slot_ns")).text,
			time_text((u64)json_int(report, "slot_ns")).text);
}

static int choose_cores(const struct arguments *arguments, json_object *status, struct cpus *cores,
			struct error *error)
{
	struct cpus all = { 0 };

	if (cpus_read(status, "cores", &all, error))
		return -1;
	*cores = all;
	if (cpus_read(json_get(arguments->params, "policy"), "cores", cores, error))
		return -1;
	return cpus_check_within(cores, &all, error) ? located(error, "--cores") : 0;
}

int command_measure(const struct arguments *arguments, struct error *error)
{
	json_object *status AUTO_JSON = NULL, *report AUTO_JSON = json_object_new_object();
	struct stopwatches watches CLEANUP(stopwatches_release) = { 0 };
	uint64_t wanted = 0, slot_ns;
	struct cpus cores;
	u32 period;

	if (json_read_number(arguments->params, "samples", MAX_TIMINGS, &wanted, error) ||
	    api_call("status", NULL, &status, error) ||
	    choose_cores(arguments, status, &cores, error))
		return -1;
	/* Housekeeping's period is part of every core's cycle already. */
	period = (u32)json_int(json_get(status, "housekeeping"), "period") ?: USUAL_PERIOD;
	slot_ns = (uint64_t)json_int(status, "slot_ns");
	if (!wanted)
		wanted = ssm_max(ssm_min(LONGEST_RUN_NS / (period * slot_ns), USUAL_TIMINGS), 1);
	if (!arguments->json)
		fprintf(stderr, "Measuring for about %s.\n",
			time_text(ssm_round_up(wanted * period * slot_ns, NS_PER_SECOND)).text);

	json_put_int(report, "slot_ns", (int64_t)slot_ns);
	json_put_bool(report, "early_auto", json_flag(status, "early_auto"));
	if (stopwatches_run(&watches, &cores, status, period, wanted, error) ||
	    describe(&watches, report, error))
		return -1;
	if (arguments->json)
		puts(json_pretty(report));
	else
		print_report(report);
	return 0;
}

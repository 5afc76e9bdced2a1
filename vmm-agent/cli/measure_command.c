// SPDX-License-Identifier: GPL-2.0-only
/* How long this host takes to start a task in its turn, and the setting that follows. */
#include <stdio.h>

#include "api/client.h"
#include "base/clock.h"
#include "cli/output.h"
#include "cli/stopwatch.h"

#define USUAL_TIMINGS 300
#define USUAL_PERIOD 20
#define SHORT_SLOTS_PERIOD_NS (60 * NS_PER_MS)
#define SMALL_BUDGET_NS 50000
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

static u64 recommend_dispatch(u64 p99_ns)
{
	return ssm_min(ssm_round_up(ssm_max(p99_ns, 1), 1000), LONGEST_DISPATCH_NS);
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
	if (json_flag(report, "early_auto"))
		return 0;
	json_put_int(report, "recommended_slot_ns", (int64_t)recommend_slot(p99_ns, worst_ns));
	json_put_int(report, "recommended_dispatch_ns", (int64_t)recommend_dispatch(p99_ns));
	return 0;
}

static struct short_text time_in(json_object *report, const char *key)
{
	return time_text((u64)json_int(report, key));
}

static void print_advice(json_object *report)
{
	u64 dispatch_ns = (u64)json_int(report, "recommended_dispatch_ns");

	if (json_flag(report, "early_auto")) {
		print_line(
			"\"early\": \"auto\" hides most of a dispatch, so no setting follows from this. Measure without it for one.");
		return;
	}
	print_line("Use \"dispatch\": \"%s\" in the config%s. It is now %s.",
		   time_text(dispatch_ns).text,
		   dispatch_ns == LONGEST_DISPATCH_NS ? ", which is the most that it can be" : "",
		   time_in(report, "dispatch_ns").text);
	print_line(
		"Each turn loses about that much: %llu%% of a budget of %s, or 1%% of a budget of %s.",
		100 * dispatch_ns / SMALL_BUDGET_NS, time_text(SMALL_BUDGET_NS).text,
		time_text(100 * dispatch_ns).text);
	if (!slots_are_short((u64)json_int(report, "slot_ns")))
		print_line(
			"This host's slots of %s are too long for the setting to matter. It is for \"slot\": \"1us\".",
			time_in(report, "slot_ns").text);
}

static void print_report(json_object *report)
{
	static const char *const titles[] = { "CORE", "SAMPLES", "MEDIAN", "99%", "WORST", NULL };
	static const char *const keys[] = { "p50_ns", "p99_ns", "max_ns" };
	struct grid grid = grid_start(titles);
	json_object *core;

	print_line("From a turn's start to its task's first instruction:");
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
	print_advice(report);
}

/* Housekeeping's period is part of every core's cycle already, so a multiple adds least to it. */
static u32 choose_period(json_object *status, u64 slot_ns)
{
	u32 period = (u32)json_int(json_get(status, "housekeeping"), "period") ?: USUAL_PERIOD;

	return slots_are_short(slot_ns) ?
		       (u32)ssm_round_up(SHORT_SLOTS_PERIOD_NS / slot_ns, period) :
		       period;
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
	slot_ns = (uint64_t)json_int(status, "slot_ns");
	period = choose_period(status, slot_ns);
	if (!wanted)
		wanted = ssm_max(ssm_min(LONGEST_RUN_NS / (period * slot_ns), USUAL_TIMINGS), 1);
	if (!arguments->json)
		fprintf(stderr, "Measuring for about %s.\n",
			time_text(ssm_round_up(wanted * period * slot_ns, NS_PER_SECOND)).text);

	json_put_int(report, "slot_ns", (int64_t)slot_ns);
	json_put_int(report, "dispatch_ns", json_int(status, "dispatch_ns"));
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

// SPDX-License-Identifier: GPL-2.0-only
/* Any text as a config and as a workload. What the planner makes of it must read and fit. */
#include "fuzz.h"
#include "model/config.h"
#include "plan/planner.h"
#include "plan/simulation.h"

/* Large ones are only slow, and have tests of their own. */
static bool is_small(const struct workload *workload)
{
	u32 cycle = workload->platform.housekeeping_period;

	for (size_t i = 0; i < workload->nr_tasks + workload->nr_actions; i++) {
		const struct task *task = i < workload->nr_tasks ?
						  &workload->tasks[i] :
						  &workload->actions[i - workload->nr_tasks].task;

		if (task->period)
			cycle = ssm_extend_cycle(cycle, (u32)ssm_repeats_after(task->period,
									       task->fraction));
		else if (task->nr_jobs && task->jobs->deadline > 5000)
			return false;
	}
	return cycle < 5000 && (cycle || workload->nr_tasks < 2) &&
	       cpus_count(&workload->platform.cores) < 8;
}

static void check_plan(const struct workload *plan)
{
	json_object *document AUTO_JSON = json_object_new_object();
	struct workload again CLEANUP(workload_release) = { 0 };
	struct simulation simulation CLEANUP(simulation_release) = { 0 };
	struct error error;

	workload_put(document, plan);
	if (workload_read(document, &default_platform, &again, NULL, &error) ||
	    simulate(&again, (struct span){ 0, 0, 1 }, &simulation, &error))
		abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	json_object *document AUTO_JSON = NULL;
	NOTES(notes);
	struct workload workload CLEANUP(workload_release) = { 0 };
	struct simulation simulation CLEANUP(simulation_release) = { 0 };
	struct config config CLEANUP(config_release) = { 0 };
	char *text AUTO_FREE = as_text(data, size);
	struct error error;

	if (json_parse(text, &document, &error))
		return 0;
	config_read(document, &config, &error);
	if (workload_read(document, &default_platform, &workload, &notes, &error) ||
	    !is_small(&workload) || plan_workload(&workload, &notes, &error))
		return 0;
	check_plan(&workload);
	simulate(&workload, (struct span){ .nr_slots = 100 }, &simulation, &error);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "model/first_fit.h"

/* Each job costs an exact test or more, so beyond this the proof is no longer quick. */
#define MOST_JOBS 256

struct packing {
	const struct platform *platform;
	size_t count;
	struct ssm_demand demands[MOST_JOBS];
	u32 cores[MOST_JOBS];
};

static bool add_if_it_fits(struct packing *packing, struct ssm_demand demand, u32 core)
{
	const struct platform *platform = packing->platform;
	struct ssm_demand together[MOST_JOBS + 1];
	size_t count = 0;

	if (platform->housekeeping_budget)
		together[count++] = (struct ssm_demand){ .period = platform->housekeeping_period,
							 .deadline = platform->housekeeping_period,
							 .budget = platform->housekeeping_budget };
	for (size_t i = 0; i < packing->count; i++) {
		if (packing->cores[i] == core)
			together[count++] = packing->demands[i];
	}
	together[count++] = demand;
	if (ssm_check(together, count, count - 1, NULL) != SSM_OK)
		return false;
	packing->demands[packing->count] = demand;
	packing->cores[packing->count++] = core;
	return true;
}

static bool add_job(struct packing *packing, const struct task *task, u32 index)
{
	struct ssm_task_spec spec = task_spec(task);
	u32 named = task->jobs[index].core;

	if (packing->count == MOST_JOBS || (task->background && index && named == ANY_CORE))
		return false;
	for_each_cpu(core, &task->cores) {
		if ((named == ANY_CORE || named == core) &&
		    add_if_it_fits(packing, ssm_demand_of(&spec, index), core))
			return true;
	}
	return false;
}

bool first_fit_succeeds(const struct workload *workload)
{
	struct packing packing = { .platform = &workload->platform };

	/* Only the planner knows whether chains fit. */
	if (workload->nr_precedences)
		return false;
	for (size_t i = 0; i < workload->nr_tasks; i++) {
		for (u32 job = 0; job < workload->tasks[i].nr_jobs; job++) {
			if (!add_job(&packing, &workload->tasks[i], job))
				return false;
		}
	}
	return true;
}

// SPDX-License-Identifier: GPL-2.0-only
/* Copies of a running core's state, for analysis outside its lock. */
#include "internal.h"

/* Those that the change under way adds come last, from @first_new on. */
struct ssm_demand *ssm_steady_demands(const struct ssm_core *core, size_t *count, size_t *first_new)
{
	struct ssm_demand *demands = ssm_alloc(core->nr_jobs, sizeof(*demands));
	const struct ssm_live_job *live;
	size_t next;

	if (!demands)
		return NULL;
	*count = 0;
	*first_new = 0;
	for (live = core->jobs; live; live = live->next_on_core) {
		*count += ssm_is_steady(live);
		*first_new += ssm_is_steady(live) && live->role == SSM_STAYS;
	}
	/* The list has the newest first. */
	next = *count;
	for (live = core->jobs; live; live = live->next_on_core) {
		if (ssm_is_steady(live))
			demands[--next] = live->demand;
	}
	return demands;
}

u32 ssm_steady_cycle(const struct ssm_core *core)
{
	u32 cycle = 1;

	for (const struct ssm_live_job *live = core->jobs; live; live = live->next_on_core) {
		if (ssm_is_steady(live))
			cycle = ssm_extend_cycle(cycle, live->demand.period);
	}
	return cycle;
}

/*
 * Starts @forecast at the core's present state, with room for the joining jobs but
 * without them. The leaving ones end at @leave_at.
 */
bool ssm_snapshot(struct ssm_core *core, u64 leave_at, struct ssm_forecast *forecast)
{
	unsigned long flags;

	if (!ssm_forecast_init(forecast, core->nr_jobs))
		return false;
	flags = ssm_begin_edit(core);
	core->generation++;
	forecast->now = core->now;
	ssm_end_edit(core, flags);

	for (struct ssm_live_job *live = core->jobs; live; live = live->next_on_core) {
		struct ssm_job job;

		if (live->role == SSM_JOINS)
			continue;
		ssm_breathe();
		flags = ssm_lock_core(core);
		ssm_save_for_snapshot(live);
		job = live->job;
		job.release = live->saved_release;
		job.remaining = live->saved_remaining;
		ssm_unlock_core(core, flags);

		job.due = job.release + live->demand.deadline;
		if (live->role == SSM_LEAVES)
			job.until = leave_at;
		ssm_forecast_add(forecast, &job);
	}
	return true;
}

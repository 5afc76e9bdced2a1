// SPDX-License-Identifier: GPL-2.0-only
/* Copies of a running core's state, for analysis outside its lock. */
#include "internal.h"

static const struct ssm_demand *to_be(const struct ssm_live_job *live)
{
	return live->role == SSM_ADAPTS ? &live->server->wanted : &live->demand;
}

/* Those that the change under way adds come last, from @first_new on. */
struct ssm_demand *ssm_steady_demands(const struct ssm_core *core, size_t *count, size_t *first_new)
{
	struct ssm_demand *demands = ssm_alloc(core->nr_jobs, sizeof(*demands));
	const struct ssm_live_job *live;
	size_t next_old, next_new;

	if (!demands)
		return NULL;
	*count = 0;
	*first_new = 0;
	for (live = core->jobs; live; live = live->next_on_core) {
		*count += ssm_is_steady(live);
		*first_new += ssm_is_steady(live) && live->role == SSM_STAYS;
	}
	/* The list has the newest first. */
	next_new = *count;
	next_old = *first_new;
	for (live = core->jobs; live; live = live->next_on_core) {
		if (ssm_is_steady(live))
			demands[live->role == SSM_STAYS ? --next_old : --next_new] = *to_be(live);
	}
	return demands;
}

/* 0 if it is too long. */
u32 ssm_steady_cycle(const struct ssm_core *core)
{
	u32 cycle = 1;

	for (const struct ssm_live_job *live = core->jobs; live; live = live->next_on_core) {
		const struct ssm_demand *demand = to_be(live);

		if (ssm_is_steady(live))
			cycle = ssm_extend_cycle(cycle, (u32)ssm_repeats_after(demand->period,
									       demand->fraction));
	}
	return cycle;
}

/* Returns the slot that the snapshot is of. */
static u64 begin_snapshot(struct ssm_core *core)
{
	unsigned long flags = ssm_begin_edit(core);
	u64 now = core->now;

	core->generation++;
	core->snapshot_slot = now;
	ssm_end_edit(core, flags);
	return now;
}

/* After this, nothing writes what was saved of @live until the next snapshot. */
static struct ssm_job saved_job(struct ssm_live_job *live, u64 leave_at)
{
	unsigned long flags;
	struct ssm_job job;

	ssm_breathe();
	flags = ssm_lock_core(live->core);
	ssm_save_for_snapshot(live);
	job = live->job;
	ssm_unlock_core(live->core, flags);

	job.release = live->saved_release;
	job.remaining = live->saved_remaining;
	job.due = job.release + live->demand.deadline;
	if (live->role == SSM_LEAVES)
		job.until = ssm_leaves_at(live, leave_at);
	return job;
}

/*
 * Starts @forecast at the core's present state, with room for the joining jobs but
 * without them. The leaving ones end at @leave_at. For a core with only timed jobs.
 */
bool ssm_snapshot(struct ssm_core *core, u64 leave_at, struct ssm_forecast *forecast)
{
	ssm_assert(!core->nr_servers);
	if (!ssm_forecast_init(forecast, core->nr_jobs))
		return false;
	forecast->now = begin_snapshot(core);
	for (struct ssm_live_job *live = core->jobs; live; live = live->next_on_core) {
		struct ssm_job job;

		if (live->role == SSM_JOINS)
			continue;
		job = saved_job(live, leave_at);
		ssm_forecast_add(forecast, &job);
	}
	return true;
}

static void add_lot(struct ssm_job_list *list, struct ssm_job job, struct ssm_lot lot)
{
	job.due += lot.ready - job.release;
	job.release = lot.ready;
	job.budget = lot.count;
	job.remaining = lot.count;
	ssm_job_list_add(list, &job);
}

/*
 * Sleeping only puts tokens off, so the most that it can ask for is to be awake from now on.
 * One that adapts is taken to do so now, as ssm_server_adapt() would. Later only asks for less.
 */
static void add_server(struct ssm_outlook *outlook, const struct ssm_live_job *live,
		       struct ssm_job job)
{
	const struct ssm_server *server = live->server;
	const struct ssm_demand *demand = to_be(live);
	u64 from = job.remaining ? 0 : outlook->now, latest = SSM_NEVER;
	u32 left = demand->budget;

	if (!server->nr_saved_lots)
		return;
	if (live->role == SSM_ADAPTS) {
		from = ssm_adapted_release(&job, demand, outlook->now);
		latest = from + demand->period;
		job.period = demand->period;
		job.due = job.release + demand->deadline;
	}
	for (u32 i = 0; i < server->nr_saved_lots && server->saved_lots[i].ready < latest; i++) {
		struct ssm_lot lot = { ssm_max(server->saved_lots[i].ready, from),
				       (u32)ssm_min(server->saved_lots[i].count, left) };

		add_lot(&outlook->lots, job, lot);
		left -= lot.count;
	}
	if (left)
		add_lot(&outlook->lots, job, (struct ssm_lot){ latest, left });
	add_lot(&outlook->servers, job, (struct ssm_lot){ server->first_release, demand->budget });
}

/* The same for any core. */
bool ssm_snapshot_outlook(struct ssm_core *core, u64 leave_at, struct ssm_outlook *outlook)
{
	if (!ssm_outlook_init(outlook, core->nr_jobs, core->nr_servers))
		return false;
	outlook->cycle = ssm_steady_cycle(core);
	outlook->now = begin_snapshot(core);
	for (struct ssm_live_job *live = core->jobs; live; live = live->next_on_core) {
		struct ssm_job job;

		if (live->role == SSM_JOINS)
			continue;
		job = saved_job(live, leave_at);
		if (live->server)
			add_server(outlook, live, job);
		else
			ssm_job_list_add(&outlook->timed, &job);
	}
	return true;
}

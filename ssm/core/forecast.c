// SPDX-License-Identifier: GPL-2.0-only
#include "forecast.h"

/* The steps for which steady jobs are given to fall idle, besides some for each job. */
#define PATIENCE 4096U
#define PATIENCE_PER_JOB 4U

/* A wait for an idle instant. */
struct wait {
	u64 *effort;
	u32 cycle;
	u64 all_begun; /* until then some job adds no load, so that the instant is still likely */
	u64 patience;
};

bool ssm_forecast_init(struct ssm_forecast *forecast, size_t capacity)
{
	*forecast = (struct ssm_forecast){ .jobs = ssm_alloc(capacity, sizeof(struct ssm_job)) };
	return forecast->jobs;
}

void ssm_forecast_release(struct ssm_forecast *forecast)
{
	ssm_free(forecast->jobs);
}

void ssm_forecast_restart(struct ssm_forecast *forecast, u64 now)
{
	*forecast = (struct ssm_forecast){ .now = now, .jobs = forecast->jobs };
}

void ssm_forecast_add(struct ssm_forecast *forecast, const struct ssm_job *job)
{
	struct ssm_job *copy = &forecast->jobs[forecast->nr_jobs];

	if (!job->remaining || job->release >= job->until)
		return;
	*copy = *job;
	forecast->nr_jobs++;
	forecast->steps++;
	forecast->nr_ending += job->until != SSM_NEVER;
	ssm_queue_add(&forecast->queue, copy);
}

void ssm_forecast_add_demand(struct ssm_forecast *forecast, const struct ssm_demand *demand)
{
	struct ssm_job job = { 0 };

	ssm_job_init(&job, demand, 0, forecast->nr_jobs);
	ssm_forecast_add(forecast, &job);
}

u32 ssm_forecast_short_cycle(const struct ssm_forecast *forecast, u32 cycle)
{
	u64 releases = 0;

	for (size_t i = 0; cycle && i < forecast->nr_jobs; i++) {
		const struct ssm_job *job = &forecast->jobs[i];

		if (job->until != SSM_NEVER)
			continue;
		releases += ssm_periods_before(job->period, job->fraction, cycle);
		if (releases > SSM_MAX_RELEASES ||
		    cycle % ssm_repeats_after(job->period, job->fraction))
			return 0;
	}
	return cycle;
}

/* Runs @job until it is done or slot @end comes. Returns false if it cannot be in time. */
static bool run_job(struct ssm_forecast *forecast, struct ssm_job *job, u64 end)
{
	u64 slots = ssm_min(job->remaining, end - forecast->now);

	if (forecast->now + job->remaining > job->due) {
		forecast->missed = job->due;
		return false;
	}
	forecast->now += slots;
	forecast->steps++;
	job->remaining -= (u32)slots;
	if (!job->remaining) {
		ssm_queue_advance(&forecast->queue, job);
		forecast->nr_ending -= !job->remaining;
	}
	ssm_breathe();
	return true;
}

bool ssm_forecast_run(struct ssm_forecast *forecast, u64 end)
{
	struct ssm_job *job;

	while (forecast->now < end) {
		u64 until;

		job = ssm_queue_pick(&forecast->queue, forecast->now, &until);
		if (!job)
			forecast->now = ssm_min(until, end);
		else if (!run_job(forecast, job, ssm_min(until, end)))
			return false;
	}
	job = ssm_queue_first(&forecast->queue);
	if (job && job->due <= end) {
		forecast->missed = job->due;
		return false;
	}
	return true;
}

static struct wait begin_wait(const struct ssm_forecast *forecast, u32 cycle, u64 *effort)
{
	struct wait wait = { effort, ssm_forecast_short_cycle(forecast, cycle),
			     .patience = PATIENCE + PATIENCE_PER_JOB * forecast->nr_jobs };

	for (size_t i = 0; i < forecast->nr_jobs; i++)
		wait.all_begun = ssm_max(wait.all_begun, forecast->jobs[i].release);
	return wait;
}

static bool may_go_on(struct wait *wait, const struct ssm_forecast *forecast)
{
	*wait->effort -= ssm_min(*wait->effort, SSM_EFFORT_PER_STEP);
	if (!wait->cycle && !forecast->nr_ending && forecast->now >= wait->all_begun)
		wait->patience--;
	return *wait->effort && wait->patience;
}

static bool is_idle_instant(const struct ssm_forecast *forecast)
{
	return ssm_queue_earliest(&forecast->queue) >= forecast->now;
}

/*
 * Once only steady jobs are left, an idle instant ends the backlog, since what is released after
 * it is part of a feasible set. The end of a cycle is such an instant, if nothing is missed.
 */
bool ssm_forecast_settles(struct ssm_forecast *forecast, u32 cycle, u64 *effort)
{
	struct wait wait = begin_wait(forecast, cycle, effort);

	while (forecast->nr_ending || !is_idle_instant(forecast)) {
		u64 until;
		struct ssm_job *job = ssm_queue_pick(&forecast->queue, forecast->now, &until);

		if (!job)
			forecast->now = until;
		else if (!may_go_on(&wait, forecast) || !run_job(forecast, job, until))
			return false;
	}
	return true;
}

/* The slot by which every ending job has been due. */
static u64 end_of_endings(const struct ssm_forecast *forecast)
{
	u64 end = forecast->now;

	for (size_t i = 0; i < forecast->nr_jobs; i++) {
		const struct ssm_job *job = &forecast->jobs[i];

		if (job->until != SSM_NEVER)
			end = ssm_max(end, job->until + job->due - job->release);
	}
	return end;
}

/* Slack is never less than it was a cycle before, once the last ending job has been due. */
bool ssm_forecast_busy_period_fits(struct ssm_forecast *forecast, u32 cycle, u64 *effort)
{
	struct wait wait = begin_wait(forecast, cycle, effort);
	u64 end = wait.cycle ? end_of_endings(forecast) + wait.cycle : SSM_NEVER;

	do {
		u64 until;
		struct ssm_job *job = ssm_queue_pick(&forecast->queue, forecast->now, &until);

		if (!job)
			return true;
		if (!may_go_on(&wait, forecast) || !run_job(forecast, job, ssm_min(until, end)))
			return false;
		if (forecast->now == end)
			return ssm_forecast_run(forecast, end);
	} while (!is_idle_instant(forecast));
	return true;
}

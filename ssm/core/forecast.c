// SPDX-License-Identifier: GPL-2.0-only
#include "forecast.h"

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

static bool run(struct ssm_forecast *forecast, u64 end, bool only_while_busy)
{
	struct ssm_job *job;

	while (forecast->now < end) {
		u64 until;

		job = ssm_queue_pick(&forecast->queue, forecast->now, &until);
		if (!job && only_while_busy)
			return true;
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

bool ssm_forecast_run(struct ssm_forecast *forecast, u64 end)
{
	return run(forecast, end, false);
}

bool ssm_forecast_run_while_busy(struct ssm_forecast *forecast, u64 end)
{
	return run(forecast, end, true);
}

/*
 * Once only steady jobs are left, an idle slot or a cycle boundary ends the
 * backlog. What is released after that is part of a feasible set.
 */
bool ssm_forecast_settles(struct ssm_forecast *forecast, u32 cycle, u64 *effort)
{
	u64 boundary = SSM_NEVER;

	for (;;) {
		u64 until;
		struct ssm_job *job = ssm_queue_pick(&forecast->queue, forecast->now, &until);

		if (!forecast->nr_ending) {
			if (boundary == SSM_NEVER)
				boundary = ssm_round_up(forecast->now, cycle);
			if (!job || job->release >= boundary)
				return true;
		}
		if (!job)
			forecast->now = until;
		else if (!run_job(forecast, job, until))
			return false;
	}
}

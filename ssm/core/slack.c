// SPDX-License-Identifier: GPL-2.0-only
/* The least slack of a forecast's jobs, for those that are in no intervals. */
#include "forecast.h"

#define MAX_STEPS (2ULL * SSM_MAX_RELEASES)

struct count {
	struct ssm_forecast *forecast;
	u64 slot;
	u64 demand; /* of the releases that are due by @slot */
};

static u64 releases_due_by(const struct ssm_job *job, u64 slot)
{
	if (!job->remaining || job->due > slot)
		return 0;
	if (!job->period)
		return 1;
	return ssm_job_releases_before(job,
				       ssm_min(job->release + slot - job->due + 1, job->until));
}

static void leap_to(struct count *count, u64 slot)
{
	struct ssm_forecast *forecast = count->forecast;

	count->slot = slot;
	for (size_t i = 0; i < forecast->nr_jobs; i++) {
		struct ssm_job *job = &forecast->jobs[i];
		u64 releases = releases_due_by(job, slot);

		if (!releases)
			continue;
		count->demand += job->remaining + (releases - 1) * job->budget;
		ssm_queue_advance_by(&forecast->queue, job, releases);
	}
}

static u64 slack_of(const struct count *count)
{
	u64 length = count->slot - count->forecast->now;

	return length - ssm_min(length, count->demand);
}

static u64 next_ending_deadline(const struct ssm_forecast *forecast)
{
	u64 due = SSM_NEVER;

	for (size_t i = 0; i < forecast->nr_jobs; i++) {
		if (forecast->jobs[i].remaining && forecast->jobs[i].until != SSM_NEVER)
			due = ssm_min(due, forecast->jobs[i].due);
	}
	return due;
}

static u64 steady_budgets(const struct ssm_forecast *forecast)
{
	u64 sum = 0;

	for (size_t i = 0; i < forecast->nr_jobs; i++)
		sum += forecast->jobs[i].until == SSM_NEVER ? forecast->jobs[i].budget : 0;
	return sum;
}

/* No later slack is less: it is what all ending jobs and the deepest dip would leave now. */
static u64 floor_of_slack(const struct count *count, u64 deepest_dip)
{
	const struct ssm_forecast *forecast = count->forecast;
	u64 slack = slack_of(count), loss = deepest_dip;

	for (size_t i = 0; i < forecast->nr_jobs; i++) {
		const struct ssm_job *job = &forecast->jobs[i];

		if (job->until != SSM_NEVER)
			loss += job->budget * releases_due_by(job, job->until + job->due);
	}
	return slack - ssm_min(slack, loss);
}

/*
 * Steady jobs alone never lower the slack by more than their budgets, nor below what it was a
 * cycle before. So only the deadlines soon after @from and after an ending job's are visited.
 */
u64 ssm_forecast_least_slack(struct ssm_forecast *forecast, u64 from, u32 cycle)
{
	u64 least = SSM_NEVER, deepest_dip = steady_budgets(forecast), steady_since = from;
	struct count count = { .forecast = forecast };
	u64 last_step = forecast->steps + MAX_STEPS;
	size_t steps = 0;

	cycle = ssm_forecast_short_cycle(forecast, cycle);
	for (leap_to(&count, from);; ssm_breathe()) {
		struct ssm_job *job = ssm_queue_first(&forecast->queue);

		least = ssm_min(least, slack_of(&count));
		if (!job || !least)
			return least;
		if (forecast->steps >= last_step && job->due > count.slot)
			return ssm_min(least, floor_of_slack(&count, deepest_dip));
		/* A leap costs as much as a step for each job. */
		if (++steps > forecast->nr_jobs &&
		    ((cycle && job->due > steady_since + cycle) ||
		     slack_of(&count) >= least + deepest_dip) &&
		    job->due > count.slot) {
			steady_since = next_ending_deadline(forecast);
			if (steady_since == SSM_NEVER)
				return least;
			leap_to(&count, steady_since);
			steps = 0;
			continue;
		}
		forecast->steps++;
		count.slot = job->due;
		count.demand += job->remaining;
		if (job->until != SSM_NEVER)
			steady_since = job->due;
		ssm_queue_advance(&forecast->queue, job);
	}
}

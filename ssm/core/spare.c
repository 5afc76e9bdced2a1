// SPDX-License-Identifier: GPL-2.0-only
/*
 * The spare capacity at run time, which is the acceptance test.
 *
 * The positive spare capacities up to a deadline add up to the least slack at or
 * after it. The intervals have the slack as it would be if nothing had run yet. The
 * present differs from that only at a few deadlines: work done or given back is
 * a credit there, and a job that is not in them is a debit. Between two of
 * these, their range minimum holds. Event-triggered jobs are in no interval, so a
 * core that has any takes the longer way through outlook.c. One whose cycle is
 * too long for intervals adds its deadlines up in slack.c.
 */
#include "internal.h"
#include "intervals.h"

/* A job should not have to wait while more intervals are built. */
#define MAX_INTERVAL_RELEASES 65536U

/* What one job adds to the intervals' slack, at each of a run of deadlines. */
struct correction {
	struct ssm_job deadlines;
	s64 usual;
	u64 present_due;
	s64 at_present_due;
};

/* The first of a steady job's releases that is due after @now, whether it was made or not. */
static u64 first_release_due_after(const struct ssm_job *job, u64 now)
{
	u64 window_end = job->offset + job->due - job->release;
	u64 number = ssm_periods_before(job->period, job->fraction,
					now + 1 - ssm_min(now + 1, window_end));

	return job->offset + ssm_period_start(job->period, job->fraction, number);
}

static void init_correction(struct correction *correction, const struct ssm_job *job, u64 now)
{
	correction->deadlines = *job;
	correction->present_due = job->due;
	if (job->until == SSM_NEVER) {
		/* The earlier releases that are not yet due are done, or never happened. */
		u64 back = job->release - first_release_due_after(job, now);

		correction->deadlines.until = job->release + 1;
		correction->deadlines.release -= back;
		correction->deadlines.due -= back;
		correction->usual = job->budget;
		correction->at_present_due = job->budget - job->remaining;
	} else {
		correction->usual = -(s64)job->budget;
		correction->at_present_due = -(s64)job->remaining;
	}
}

/* A periodic job that begins or ends far ahead has one for each period until then. */
static bool has_few_corrections(const struct ssm_forecast *forecast)
{
	u64 count = 0;

	for (size_t i = 0; i < forecast->nr_jobs; i++) {
		const struct ssm_job *job = &forecast->jobs[i];
		u64 last = job->until == SSM_NEVER ? job->release : job->until;

		if (job->remaining && job->period && last > forecast->now)
			count += (last - forecast->now) / job->period;
	}
	return count <= MAX_INTERVAL_RELEASES + forecast->nr_jobs;
}

static s64 least_slack_from(const struct ssm_intervals *intervals, struct ssm_queue *corrections,
			    u64 from)
{
	s64 least = (s64)(SSM_NEVER >> 1), credit = 0;

	for (;;) {
		struct ssm_job *next = ssm_queue_first(corrections);
		struct correction *correction = (struct correction *)next;
		u64 until = next ? next->due : SSM_NEVER;

		if (until > from) {
			s64 slack =
				(s64)ssm_intervals_least_slack(intervals, from, until - 1) + credit;

			least = slack < least ? slack : least;
			from = until;
		}
		if (!next)
			return least;
		credit += next->due == correction->present_due ? correction->at_present_due :
								 correction->usual;
		ssm_queue_advance(corrections, next);
		ssm_breathe();
	}
}

static enum ssm_result spare_in(const struct ssm_intervals *intervals,
				const struct ssm_forecast *forecast, u32 deadline, u32 *spare)
{
	struct correction *corrections = ssm_alloc(forecast->nr_jobs, sizeof(*corrections));
	struct ssm_queue queue = { 0 };
	u64 now = forecast->now;

	if (!corrections)
		return SSM_NO_MEMORY;
	for (size_t i = 0; i < forecast->nr_jobs; i++) {
		if (!forecast->jobs[i].remaining)
			continue;
		init_correction(&corrections[i], &forecast->jobs[i], now);
		ssm_queue_add(&queue, &corrections[i].deadlines);
	}
	*spare = (u32)(least_slack_from(intervals, &queue, now + deadline) -
		       (s64)ssm_intervals_least_slack(intervals, now, now));
	ssm_free(corrections);
	return SSM_OK;
}

struct ssm_intervals *ssm_core_intervals(const struct ssm_core *core)
{
	size_t count, first_new, nr_timed = 0;
	struct ssm_demand *demands = ssm_steady_demands(core, &count, &first_new);
	struct ssm_intervals *intervals;

	if (!demands)
		return NULL;
	for (size_t i = 0; i < count; i++) {
		if (!demands[i].on_event)
			demands[nr_timed++] = demands[i];
	}
	intervals = ssm_intervals_create(demands, nr_timed);
	ssm_free(demands);
	return intervals;
}

static enum ssm_result spare_beside_events(struct ssm_core *core, u64 start, u32 deadline,
					   u64 *effort, u32 *spare)
{
	struct ssm_outlook outlook;
	enum ssm_result result;

	if (!ssm_snapshot_outlook(core, SSM_NEVER, &outlook))
		return SSM_NO_MEMORY;
	result = ssm_outlook_spare(&outlook, start, deadline, effort, spare);
	ssm_outlook_release(&outlook);
	return result;
}

/* Leaves the core without one if its cycle has too many releases. False without memory. */
static bool provide_intervals(struct ssm_core *core)
{
	size_t count, first_new;
	struct ssm_demand *demands = ssm_steady_demands(core, &count, &first_new);
	bool wanted;

	if (!demands)
		return false;
	wanted = ssm_releases_in(demands, count, ssm_cycle_of(demands, count)) <=
		 MAX_INTERVAL_RELEASES;
	if (wanted)
		core->intervals = ssm_intervals_create(demands, count);
	ssm_free(demands);
	return core->intervals || !wanted;
}

/* For a job released at @start, or at once if that has passed. */
enum ssm_result ssm_spare_from(struct ssm_core *core, u64 start, u32 deadline, u64 *effort,
			       u32 *spare)
{
	struct ssm_forecast forecast;
	enum ssm_result result = SSM_OK;

	if (core->nr_servers)
		return spare_beside_events(core, start, deadline, effort, spare);
	if ((!core->intervals && !provide_intervals(core)) ||
	    !ssm_snapshot(core, SSM_NEVER, &forecast))
		return SSM_NO_MEMORY;
	if (!ssm_forecast_run(&forecast, ssm_max(start, forecast.now)))
		*spare = 0;
	else if (core->intervals && has_few_corrections(&forecast))
		result = spare_in(core->intervals, &forecast, deadline, spare);
	else
		*spare = (u32)ssm_forecast_least_slack(&forecast, forecast.now + deadline,
						       ssm_steady_cycle(core));
	ssm_forecast_release(&forecast);
	return result;
}

enum ssm_result ssm_core_spare(struct ssm_core *core, u32 deadline, u32 *spare)
{
	return ssm_spare_from(core, 0, deadline, &(u64){ 0 }, spare);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "intervals.h"

#include "forecast.h"

struct ssm_intervals {
	u32 cycle;
	u32 slack_per_cycle;
	size_t count;
	struct ssm_interval *each;
	/* A minimum tree. Leaf count + i is the slack at the end of interval i. */
	u32 *slack;
};

static void append(struct ssm_intervals *intervals, u64 start, u64 end, u32 budgets)
{
	if (start < end)
		intervals->each[intervals->count++] = (struct ssm_interval){
			(u32)start,
			(u32)end,
			(s32)(end - start) - (s32)budgets,
		};
}

/* One interval for each distinct deadline, and an empty one for each gap. */
static void cut_intervals(struct ssm_intervals *intervals, struct ssm_queue *queue)
{
	struct ssm_job *job = ssm_queue_first(queue);
	u64 previous_end = 0;

	if (!job)
		return;
	while (job->due <= intervals->cycle) {
		u64 end = job->due, start = end;
		u32 budgets = 0;

		for (; job->due == end; job = ssm_queue_first(queue)) {
			start = ssm_min(start, job->release);
			budgets += job->budget;
			ssm_queue_advance(queue, job);
		}
		start = ssm_max(start, previous_end);
		append(intervals, previous_end, start, 0);
		append(intervals, start, end, budgets);
		previous_end = end;
		ssm_breathe();
	}
	append(intervals, previous_end, intervals->cycle, 0);
}

/* Before borrowing, the slack is the running sum of the spare capacities. */
static void index_slack(struct ssm_intervals *intervals)
{
	s32 slack = 0;

	for (size_t i = 0; i < intervals->count; i++) {
		slack += intervals->each[i].spare;
		intervals->slack[intervals->count + i] = (u32)slack;
	}
	intervals->slack_per_cycle = intervals->count ? (u32)slack : intervals->cycle;
	for (size_t i = intervals->count; i-- > 1;)
		intervals->slack[i] =
			(u32)ssm_min(intervals->slack[2 * i], intervals->slack[2 * i + 1]);
}

static void borrow(struct ssm_intervals *intervals)
{
	for (size_t i = intervals->count; i-- > 1;) {
		if (intervals->each[i].spare < 0)
			intervals->each[i - 1].spare += intervals->each[i].spare;
	}
}

static bool fill(struct ssm_intervals *intervals, const struct ssm_demand *demands, size_t count)
{
	struct ssm_forecast forecast;
	u64 most = 1 + 2 * ssm_releases_in(demands, count, intervals->cycle);

	if (!ssm_forecast_init(&forecast, count))
		return false;
	for (size_t i = 0; i < count; i++)
		ssm_forecast_add_demand(&forecast, &demands[i]);
	intervals->each = ssm_alloc(ssm_min(most, intervals->cycle), sizeof(*intervals->each));
	if (intervals->each) {
		cut_intervals(intervals, &forecast.queue);
		intervals->slack = ssm_alloc(2 * intervals->count, sizeof(*intervals->slack));
	}
	ssm_forecast_release(&forecast);
	return intervals->slack;
}

struct ssm_intervals *ssm_intervals_create(const struct ssm_demand *demands, size_t count)
{
	u32 cycle = ssm_cycle_of(demands, count);
	struct ssm_intervals *intervals;

	if (ssm_releases_in(demands, count, cycle) > SSM_MAX_RELEASES)
		return NULL;
	intervals = ssm_alloc(1, sizeof(*intervals));
	if (!intervals)
		return NULL;
	intervals->cycle = cycle;
	if (!fill(intervals, demands, count)) {
		ssm_intervals_destroy(intervals);
		return NULL;
	}
	index_slack(intervals);
	borrow(intervals);
	return intervals;
}

void ssm_intervals_destroy(struct ssm_intervals *intervals)
{
	if (!intervals)
		return;
	ssm_free(intervals->each);
	ssm_free(intervals->slack);
	ssm_free(intervals);
}

const struct ssm_interval *ssm_intervals_list(const struct ssm_intervals *intervals, size_t *count)
{
	*count = intervals->count;
	return intervals->each;
}

static size_t intervals_ended_by(const struct ssm_intervals *intervals, u64 slot)
{
	return ssm_first_above(intervals->each, intervals->count, end, slot);
}

/* Slack rises inside an interval, so the least is at @first or at an interval's end. */
static u64 least_in_first_cycle(const struct ssm_intervals *intervals, u64 first, u64 last)
{
	size_t ended = intervals_ended_by(intervals, first);
	size_t low = intervals->count + ended,
	       high = intervals->count + intervals_ended_by(intervals, last);
	u64 least = first;

	if (ended)
		least = intervals->slack[low - 1] + first - intervals->each[ended - 1].end;
	for (; low < high; low /= 2, high /= 2) {
		if (low & 1)
			least = ssm_min(least, intervals->slack[low++]);
		if (high & 1)
			least = ssm_min(least, intervals->slack[--high]);
	}
	return least;
}

/* Slack never falls below what it is at the end of a cycle, so @first's own cycle decides. */
u64 ssm_intervals_least_slack(const struct ssm_intervals *intervals, u64 first, u64 last)
{
	u64 cycles = first / intervals->cycle, start = cycles * intervals->cycle;

	return cycles * intervals->slack_per_cycle +
	       least_in_first_cycle(intervals, first - start, last - start);
}

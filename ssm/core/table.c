// SPDX-License-Identifier: GPL-2.0-only
#include "table.h"

#include "forecast.h"

struct ssm_table {
	u32 cycle;
	u32 slack_per_cycle;
	size_t count;
	struct ssm_interval *intervals;
	/* A minimum tree. Leaf count + i is the slack at the end of interval i. */
	u32 *slack;
};

static void append(struct ssm_table *table, u64 start, u64 end, u32 budgets)
{
	if (start < end)
		table->intervals[table->count++] = (struct ssm_interval){
			(u32)start,
			(u32)end,
			(s32)(end - start) - (s32)budgets,
		};
}

/* One interval for each distinct deadline, and an empty one for each gap. */
static void cut_intervals(struct ssm_table *table, struct ssm_queue *queue)
{
	struct ssm_job *job = ssm_queue_first(queue);
	u64 previous_end = 0;

	if (!job)
		return;
	while (job->due <= table->cycle) {
		u64 end = job->due, start = end;
		u32 budgets = 0;

		for (; job->due == end; job = ssm_queue_first(queue)) {
			start = ssm_min(start, job->release);
			budgets += job->budget;
			ssm_queue_advance(queue, job);
		}
		start = ssm_max(start, previous_end);
		append(table, previous_end, start, 0);
		append(table, start, end, budgets);
		previous_end = end;
		ssm_breathe();
	}
	append(table, previous_end, table->cycle, 0);
}

/* Before borrowing, the slack is the running sum of the spare capacities. */
static void index_slack(struct ssm_table *table)
{
	s32 slack = 0;

	for (size_t i = 0; i < table->count; i++) {
		slack += table->intervals[i].spare;
		table->slack[table->count + i] = (u32)slack;
	}
	table->slack_per_cycle = table->count ? (u32)slack : table->cycle;
	for (size_t i = table->count; i-- > 1;)
		table->slack[i] = (u32)ssm_min(table->slack[2 * i], table->slack[2 * i + 1]);
}

static void borrow(struct ssm_table *table)
{
	for (size_t i = table->count; i-- > 1;) {
		if (table->intervals[i].spare < 0)
			table->intervals[i - 1].spare += table->intervals[i].spare;
	}
}

static bool fill(struct ssm_table *table, const struct ssm_demand *demands, size_t count)
{
	struct ssm_forecast forecast;
	u64 most = 1 + 2 * ssm_releases_in(demands, count, table->cycle);

	if (!ssm_forecast_init(&forecast, count))
		return false;
	for (size_t i = 0; i < count; i++)
		ssm_forecast_add_demand(&forecast, &demands[i]);
	table->intervals = ssm_alloc(ssm_min(most, table->cycle), sizeof(*table->intervals));
	if (table->intervals) {
		cut_intervals(table, &forecast.queue);
		table->slack = ssm_alloc(2 * table->count, sizeof(*table->slack));
	}
	ssm_forecast_release(&forecast);
	return table->slack;
}

struct ssm_table *ssm_table_create(const struct ssm_demand *demands, size_t count)
{
	u32 cycle = ssm_cycle_of(demands, count);
	struct ssm_table *table;

	if (ssm_releases_in(demands, count, cycle) > SSM_MAX_RELEASES)
		return NULL;
	table = ssm_alloc(1, sizeof(*table));
	if (!table)
		return NULL;
	table->cycle = cycle;
	if (!fill(table, demands, count)) {
		ssm_table_destroy(table);
		return NULL;
	}
	index_slack(table);
	borrow(table);
	return table;
}

void ssm_table_destroy(struct ssm_table *table)
{
	if (!table)
		return;
	ssm_free(table->intervals);
	ssm_free(table->slack);
	ssm_free(table);
}

const struct ssm_interval *ssm_table_intervals(const struct ssm_table *table, size_t *count)
{
	*count = table->count;
	return table->intervals;
}

static size_t intervals_ended_by(const struct ssm_table *table, u64 slot)
{
	size_t low = 0, high = table->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (table->intervals[middle].end <= slot)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Slack rises inside an interval, so the least is at @first or at an interval's end. */
static u64 least_in_first_cycle(const struct ssm_table *table, u64 first, u64 last)
{
	size_t ended = intervals_ended_by(table, first);
	size_t low = table->count + ended, high = table->count + intervals_ended_by(table, last);
	u64 least = first;

	if (ended)
		least = table->slack[low - 1] + first - table->intervals[ended - 1].end;
	for (; low < high; low /= 2, high /= 2) {
		if (low & 1)
			least = ssm_min(least, table->slack[low++]);
		if (high & 1)
			least = ssm_min(least, table->slack[--high]);
	}
	return least;
}

/* Slack never falls below what it is at the end of a cycle, so @first's own cycle decides. */
u64 ssm_table_least_slack(const struct ssm_table *table, u64 first, u64 last)
{
	u64 cycles = first / table->cycle, start = cycles * table->cycle;

	return cycles * table->slack_per_cycle +
	       least_in_first_cycle(table, first - start, last - start);
}

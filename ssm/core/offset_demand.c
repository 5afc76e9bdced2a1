// SPDX-License-Identifier: GPL-2.0-only
/*
 * Processor demand with offsets. An interval is asked for most when every event-triggered job
 * starts with it, and when it starts with a timed release. So each of those in a cycle is tried.
 */
#include "feasibility.h"
#include "forecast.h"

#define GOLDEN_RATIO 0x9e3779b97f4a7c15ULL

struct release {
	u64 at;
	u64 due;
	u32 budget;
};

/* In order of their deadlines. */
struct releases {
	struct release *each;
	size_t count;
};

struct search {
	struct ssm_demands set;
	u64 *effort;
	struct ssm_overfull *overfull;
	u64 timed_cycle;
	struct releases timed; /* of one cycle */
	struct releases on_event; /* from slot 0, due within the longest interval */
	u32 *tried; /* a hash set of starts: 1 + the index of a timed release, or 0 */
};

static u64 count_releases(struct ssm_demands set, bool on_event, u64 end)
{
	u64 count = 0;

	for (const struct ssm_demand *job = set.each; job < set.each + set.count; job++) {
		if (job->on_event == on_event && end >= job->offset + job->deadline)
			count += ssm_periods_before(job->period, job->fraction,
						    end - job->offset - job->deadline + 1);
	}
	return count;
}

/* @releases->count is known. */
static bool list_releases(struct ssm_demands set, bool on_event, struct releases *releases)
{
	struct ssm_forecast forecast;

	releases->each = ssm_alloc(releases->count, sizeof(*releases->each));
	if (!releases->each || !ssm_forecast_init(&forecast, set.count))
		return false;
	for (size_t i = 0; i < set.count; i++) {
		if (set.each[i].on_event == on_event)
			ssm_forecast_add_demand(&forecast, &set.each[i]);
	}
	for (size_t i = 0; i < releases->count; i++) {
		struct ssm_job *job = ssm_queue_first(&forecast.queue);

		releases->each[i] = (struct release){ job->release, job->due, job->budget };
		ssm_queue_advance(&forecast.queue, job);
		ssm_breathe();
	}
	ssm_forecast_release(&forecast);
	return true;
}

static size_t first_due_after(const struct releases *releases, u64 slot)
{
	return ssm_first_above(releases->each, releases->count, due, slot);
}

/* Goes through the deadlines of both kinds. */
static enum ssm_verdict try_start(struct search *search, u64 start)
{
	const struct release *event = search->on_event.each;
	const struct release *last_event = event + search->on_event.count;
	size_t index = first_due_after(&search->timed, start);
	u64 cycle_start = 0, length = 0, needed = 0;

	for (;;) {
		const struct release *timed = &search->timed.each[index];
		u64 timed_length = cycle_start + timed->due - start;
		bool event_first = event != last_event && event->due <= timed_length;
		u64 next = event_first ? event->due : timed_length;

		if (next > length && (needed > length || next > search->overfull->longest))
			break;
		if (!ssm_spend(search->effort, 1))
			return SSM_UNDECIDED;
		length = next;
		if (event_first) {
			needed += event++->budget;
			continue;
		}
		needed += cycle_start + timed->at >= start ? timed->budget : 0;
		if (++index == search->timed.count) {
			index = 0;
			cycle_start += search->timed_cycle;
		}
	}
	if (needed <= length)
		return SSM_FEASIBLE;
	search->overfull->length = length;
	search->overfull->needed = needed;
	return SSM_INFEASIBLE;
}

/* Is the timed release @index the first to come up with its start? */
static bool note_start(struct search *search, size_t index)
{
	size_t size = 2 * search->timed.count;
	u64 start = search->timed.each[index].at;
	size_t place = (start * GOLDEN_RATIO >> 32) * size >> 32;

	for (; search->tried[place]; place = (place + 1) % size) {
		if (search->timed.each[search->tried[place] - 1].at == start)
			return false;
		*search->effort -= !!*search->effort;
	}
	search->tried[place] = (u32)index + 1;
	return true;
}

static enum ssm_verdict try_each_start(struct search *search)
{
	enum ssm_verdict verdict = SSM_FEASIBLE;

	for (size_t i = 0; verdict == SSM_FEASIBLE && i < search->timed.count; i++) {
		if (note_start(search, i))
			verdict = try_start(search, search->timed.each[i].at);
		ssm_breathe();
	}
	return verdict;
}

enum ssm_verdict ssm_check_each_start(struct ssm_demands set, u64 *effort,
				      struct ssm_overfull *overfull)
{
	struct search search = { set, effort, overfull, .timed_cycle = 1 };
	enum ssm_verdict verdict = SSM_OUT_OF_MEMORY;

	for (const struct ssm_demand *job = set.each; job < set.each + set.count; job++) {
		if (!job->on_event)
			search.timed_cycle = ssm_common_multiple(
				search.timed_cycle, ssm_repeats_after(job->period, job->fraction));
	}
	if (!search.timed_cycle || overfull->longest == SSM_NEVER)
		return SSM_UNDECIDED;
	search.timed.count = count_releases(set, false, search.timed_cycle);
	search.on_event.count = count_releases(set, true, overfull->longest);
	if (!search.timed.count ||
	    ssm_max(search.timed.count, search.on_event.count) > SSM_MAX_RELEASES ||
	    !ssm_spend(effort, SSM_EFFORT_PER_JOB * (search.timed.count + search.on_event.count)))
		return SSM_UNDECIDED;
	search.tried = ssm_alloc(2 * search.timed.count, sizeof(*search.tried));
	if (search.tried && list_releases(set, false, &search.timed) &&
	    list_releases(set, true, &search.on_event))
		verdict = try_each_start(&search);
	ssm_free(search.tried);
	ssm_free(search.timed.each);
	ssm_free(search.on_event.each);
	return verdict;
}

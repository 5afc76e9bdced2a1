// SPDX-License-Identifier: GPL-2.0-only
/*
 * An interval is asked for most when every event-triggered job starts with it, and when it starts
 * with a timed release. No interval is asked for more than if all jobs started with it. That
 * bound is cheap, and only the lengths at which it is too high need each start to be tried.
 */
#include "crowding.h"

#include "forecast.h"

enum kinds { TIMED = 1, ON_EVENT = 2 };

struct release {
	u32 at;
	u32 due;
	u32 budget;
};

/* In order of their deadlines. */
struct releases {
	struct release *each;
	size_t count;
};

struct search {
	const struct ssm_demand *demands;
	size_t count;
	u64 *effort;
	u32 longest; /* no longer interval can be crowded */
	u32 timed_cycle;
	struct releases timed; /* of one cycle */
	struct releases on_event; /* from slot 0, due within @longest */
	struct ssm_refusal *refusal;
};

static bool is_of(const struct ssm_demand *demand, enum kinds kinds)
{
	return kinds & (demand->on_event ? ON_EVENT : TIMED);
}

static bool queue_jobs(const struct search *search, enum kinds kinds, bool with_offsets,
		       struct ssm_forecast *forecast)
{
	if (!ssm_forecast_init(forecast, search->count))
		return false;
	for (size_t i = 0; i < search->count; i++) {
		struct ssm_demand demand = search->demands[i];
		struct ssm_job job = { 0 };

		demand.offset = with_offsets ? demand.offset : 0;
		ssm_job_init(&job, &demand, 0, i);
		if (is_of(&demand, kinds))
			ssm_forecast_add(forecast, &job);
	}
	return true;
}

/* Leaves in the refusal the shortest interval that is crowded if all jobs start with it. */
static bool find_longest(struct search *search)
{
	u32 cycle = ssm_cycle_of(search->demands, search->count);
	struct ssm_forecast forecast;
	u64 needed = 0, budgets = 0;
	struct ssm_job *job;

	if (!queue_jobs(search, TIMED | ON_EVENT, false, &forecast))
		return false;
	for (size_t i = 0; i < search->count; i++)
		budgets += search->demands[i].budget;
	/* Once there is room for one more budget of each job, there always will be. */
	while ((job = ssm_queue_first(&forecast.queue)) && job->due <= cycle &&
	       job->due < needed + budgets) {
		needed += job->budget;
		if (needed > job->due &&
		    (!search->longest || search->refusal->length == job->due)) {
			search->refusal->length = (u32)job->due;
			search->refusal->needed = needed;
		}
		search->longest = needed > job->due ? (u32)ssm_min(needed - 1, cycle) :
						      search->longest;
		ssm_queue_advance(&forecast.queue, job);
		ssm_breathe();
	}
	ssm_forecast_release(&forecast);
	return true;
}

static bool list_releases(const struct search *search, enum kinds kinds, u32 end,
			  struct releases *releases)
{
	struct ssm_forecast forecast;
	struct ssm_job *job;
	size_t most = 0;

	for (size_t i = 0; i < search->count; i++)
		most += is_of(&search->demands[i], kinds) ? end / search->demands[i].period + 1 : 0;
	releases->each = ssm_alloc(most, sizeof(*releases->each));
	if (!releases->each || !queue_jobs(search, kinds, true, &forecast))
		return false;
	while ((job = ssm_queue_first(&forecast.queue)) && job->due <= end) {
		releases->each[releases->count++] =
			(struct release){ (u32)job->release, (u32)job->due, job->budget };
		ssm_queue_advance(&forecast.queue, job);
		ssm_breathe();
	}
	ssm_forecast_release(&forecast);
	return true;
}

/* Goes through the deadlines of both kinds, from the timed release @index on. */
static bool is_crowded_from(struct search *search, u32 start, size_t index)
{
	const struct release *event = search->on_event.each;
	const struct release *last_event = event + search->on_event.count;
	u32 cycle_start = 0, length = 0;
	u64 needed = 0, steps = 0;

	for (;; steps++) {
		const struct release *timed = &search->timed.each[index];
		u32 timed_length = cycle_start + timed->due - start;
		bool event_first = event != last_event && event->due <= timed_length;
		u32 next = event_first ? event->due : timed_length;

		if (next > length && (needed > length || next > search->longest))
			break;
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
	*search->effort -= ssm_min(*search->effort, steps);
	if (needed > length) {
		search->refusal->length = length;
		search->refusal->needed = needed;
	}
	return needed > length;
}

static enum ssm_result try_each_start(struct search *search)
{
	bool *tried = ssm_alloc(search->timed_cycle, sizeof(*tried));
	enum ssm_result result = tried ? SSM_OK : SSM_NO_MEMORY;

	for (size_t i = 0; result == SSM_OK && i < search->timed.count; i++) {
		u32 start = search->timed.each[i].at;
		size_t first = i;

		if (tried[start])
			continue;
		tried[start] = true;
		while (first && search->timed.each[first - 1].due > start)
			first--;
		*search->effort -= ssm_min(*search->effort, i - first);
		if (!*search->effort)
			search->refusal->reason = SSM_TOO_HARD;
		if (!*search->effort || is_crowded_from(search, start, first))
			result = SSM_REFUSED;
		ssm_breathe();
	}
	ssm_free(tried);
	return result;
}

enum ssm_result ssm_check_crowding(const struct ssm_demand *demands, size_t count, u64 *effort,
				   struct ssm_refusal *refusal)
{
	struct search search = { demands, count, effort, .timed_cycle = 1, .refusal = refusal };
	enum ssm_result result = SSM_NO_MEMORY;
	bool has_offsets = false;

	if (!find_longest(&search))
		return SSM_NO_MEMORY;
	if (!search.longest)
		return SSM_OK;
	refusal->reason = SSM_CROWDED;
	for (size_t i = 0; i < count; i++) {
		if (!demands[i].on_event)
			search.timed_cycle =
				ssm_extend_cycle(search.timed_cycle, demands[i].period);
		has_offsets |= demands[i].offset != 0;
	}
	/* Then all jobs really can start together. */
	if (!has_offsets)
		return SSM_REFUSED;
	if (list_releases(&search, TIMED, search.timed_cycle, &search.timed) &&
	    list_releases(&search, ON_EVENT, search.longest, &search.on_event))
		result = try_each_start(&search);
	ssm_free(search.timed.each);
	ssm_free(search.on_event.each);
	return result;
}

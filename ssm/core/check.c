// SPDX-License-Identifier: GPL-2.0-only
/*
 * Feasibility of periodic jobs on one core. No window crosses the end of a
 * period, so one cycle without a miss repeats for ever.
 */
#include "crowding.h"
#include "forecast.h"

struct question {
	const struct ssm_demand *asked;
	struct ssm_demand *demands; /* as they are being tried */
	size_t count;
	size_t first_new;
	u32 cycle;
	u64 effort;
};

static enum ssm_result run_one_cycle(const struct question *question, struct ssm_refusal *refusal)
{
	struct ssm_forecast forecast;
	bool fits;

	if (!ssm_forecast_init(&forecast, question->count))
		return SSM_NO_MEMORY;
	for (size_t i = 0; i < question->count; i++) {
		struct ssm_job job = { 0 };

		ssm_job_init(&job, &question->demands[i], 0, i);
		ssm_forecast_add(&forecast, &job);
	}
	fits = ssm_forecast_run(&forecast, question->cycle);
	refusal->reason = fits ? SSM_FITS : SSM_CLASH;
	refusal->slot = (u32)forecast.missed;
	ssm_forecast_release(&forecast);
	return fits ? SSM_OK : SSM_REFUSED;
}

/* With no candidate's budget above @budget, nor its deadline below @deadline if it has room. */
static enum ssm_result check_with(struct question *question, u32 budget, u32 deadline,
				  struct ssm_refusal *refusal)
{
	bool whole_periods = true, has_events = false;

	refusal->needed = 0;
	for (size_t i = 0; i < question->count; i++) {
		struct ssm_demand demand = question->asked[i];

		if (i >= question->first_new) {
			demand.budget = (u32)ssm_min(demand.budget, budget);
			demand.deadline = (u32)ssm_min(ssm_max(demand.deadline, deadline),
						       demand.period - demand.offset);
		}
		question->demands[i] = demand;
		refusal->needed += (u64)demand.budget * (question->cycle / demand.period);
		whole_periods &= demand.deadline == demand.period;
		has_events |= demand.on_event;
	}
	if (refusal->needed > question->cycle) {
		refusal->reason = SSM_OVERLOAD;
		return SSM_REFUSED;
	}
	/* Only when every window is a whole period does utilisation decide. */
	if (whole_periods)
		return SSM_OK;
	if (has_events)
		return ssm_check_crowding(question->demands, question->count, &question->effort,
					  refusal);
	return run_one_cycle(question, refusal);
}

static enum ssm_result find_largest_budget(struct question *question, u32 *largest)
{
	u32 fits = 0, too_much = 0;

	for (size_t i = question->first_new; i < question->count; i++)
		too_much = (u32)ssm_max(too_much, question->asked[i].budget);
	while (too_much > fits + 1) {
		u32 middle = fits + (too_much - fits) / 2;
		struct ssm_refusal unused;
		enum ssm_result result = check_with(question, middle, 0, &unused);

		if (result == SSM_OK)
			fits = middle;
		else if (result == SSM_REFUSED)
			too_much = middle;
		else
			return result;
	}
	*largest = fits;
	return SSM_REFUSED;
}

static enum ssm_result find_shortest_deadline(struct question *question, u32 *shortest)
{
	u32 too_short = ~0U, tried = 0;

	for (size_t i = question->first_new; i < question->count; i++) {
		const struct ssm_demand *demand = &question->asked[i];

		too_short = (u32)ssm_min(too_short, demand->deadline);
		tried = (u32)ssm_max(tried, demand->period - demand->offset);
	}
	/* The longest comes first, since often none helps. */
	for (; tried > too_short; tried = too_short + (*shortest - too_short) / 2) {
		struct ssm_refusal unused;
		enum ssm_result result = check_with(question, ~0U, tried, &unused);

		if (result == SSM_OK)
			*shortest = tried;
		else if (result == SSM_REFUSED && *shortest)
			too_short = tried;
		else
			return result;
	}
	return SSM_REFUSED;
}

static void explain_long_cycle(const struct ssm_demand *demands, struct ssm_refusal *refusal)
{
	u32 cycle = 1;

	while (ssm_extend_cycle(cycle, demands->period))
		cycle = ssm_extend_cycle(cycle, demands++->period);
	*refusal = (struct ssm_refusal){ .reason = SSM_LONG_CYCLE };
	refusal->cycle = cycle;
	refusal->period = demands->period;
	refusal->nearby_period =
		ssm_nearby_period(cycle, demands->period, demands->offset + demands->budget);
}

static enum ssm_result answer(struct question *question, struct ssm_refusal *refusal)
{
	struct ssm_refusal found = { .cycle = question->cycle };
	enum ssm_result result = check_with(question, ~0U, 0, &found);

	if (result != SSM_REFUSED || !refusal)
		return result;
	question->effort = SSM_MAX_EFFORT;
	result = find_largest_budget(question, &found.largest_budget);
	if (result == SSM_REFUSED && found.reason != SSM_OVERLOAD)
		result = find_shortest_deadline(question, &found.shortest_deadline);
	*refusal = found;
	return result;
}

enum ssm_result ssm_check(const struct ssm_demand *demands, size_t count, size_t first_new,
			  struct ssm_refusal *refusal)
{
	struct question question = { .asked = demands,
				     .count = count,
				     .first_new = first_new,
				     .cycle = ssm_cycle_of(demands, count),
				     .effort = SSM_MAX_EFFORT };
	enum ssm_result result;

	if (!question.cycle) {
		if (refusal)
			explain_long_cycle(demands, refusal);
		return SSM_REFUSED;
	}
	question.demands = ssm_alloc(count, sizeof(*demands));
	result = question.demands ? answer(&question, refusal) : SSM_NO_MEMORY;
	ssm_free(question.demands);
	return result;
}

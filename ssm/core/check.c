// SPDX-License-Identifier: GPL-2.0-only
/*
 * Feasibility of periodic jobs on one core. No window crosses the end of a
 * period, so one cycle without a miss repeats for ever.
 */
#include "forecast.h"

struct question {
	const struct ssm_demand *demands;
	size_t count;
	size_t first_new;
	u32 cycle;
};

static struct ssm_demand capped(const struct question *question, size_t index, u32 cap)
{
	struct ssm_demand demand = question->demands[index];

	if (index >= question->first_new && demand.budget > cap)
		demand.budget = cap;
	return demand;
}

static enum ssm_result run_one_cycle(const struct question *question, u32 cap,
				     struct ssm_refusal *refusal)
{
	struct ssm_forecast forecast;
	bool fits;

	if (!ssm_forecast_init(&forecast, question->count))
		return SSM_NO_MEMORY;
	for (size_t i = 0; i < question->count; i++) {
		struct ssm_demand demand = capped(question, i, cap);
		struct ssm_job job = { 0 };

		ssm_job_init(&job, &demand, 0, i);
		ssm_forecast_add(&forecast, &job);
	}
	fits = ssm_forecast_run(&forecast, question->cycle);
	refusal->reason = fits ? SSM_FITS : SSM_CLASH;
	refusal->slot = (u32)forecast.missed;
	ssm_forecast_release(&forecast);
	return fits ? SSM_OK : SSM_REFUSED;
}

static enum ssm_result check_capped(const struct question *question, u32 cap,
				    struct ssm_refusal *refusal)
{
	bool whole_periods = true;

	refusal->needed = 0;
	for (size_t i = 0; i < question->count; i++) {
		struct ssm_demand demand = capped(question, i, cap);

		refusal->needed += (u64)demand.budget * (question->cycle / demand.period);
		whole_periods &= demand.deadline == demand.period;
	}
	if (refusal->needed > question->cycle) {
		refusal->reason = SSM_OVERLOAD;
		return SSM_REFUSED;
	}
	/* Only when every window is a whole period does utilisation decide. */
	return whole_periods ? SSM_OK : run_one_cycle(question, cap, refusal);
}

static enum ssm_result find_largest_budget(const struct question *question, u32 *largest)
{
	u32 fits = 0, too_much = 0;

	for (size_t i = question->first_new; i < question->count; i++)
		too_much = (u32)ssm_max(too_much, question->demands[i].budget);
	while (too_much > fits + 1) {
		u32 middle = fits + (too_much - fits) / 2;
		struct ssm_refusal unused;
		enum ssm_result result = check_capped(question, middle, &unused);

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

static void explain_long_cycle(const struct ssm_demand *demands, struct ssm_refusal *refusal)
{
	u32 cycle = 1;

	while (ssm_extend_cycle(cycle, demands->period))
		cycle = ssm_extend_cycle(cycle, demands++->period);
	refusal->reason = SSM_LONG_CYCLE;
	refusal->cycle = cycle;
	refusal->period = demands->period;
	refusal->nearby_period =
		ssm_nearby_period(cycle, demands->period, demands->offset + demands->budget);
}

enum ssm_result ssm_check(const struct ssm_demand *demands, size_t count, size_t first_new,
			  struct ssm_refusal *refusal)
{
	struct question question = { demands, count, first_new, ssm_cycle_of(demands, count) };
	struct ssm_refusal found = { .cycle = question.cycle };
	enum ssm_result result = SSM_REFUSED;

	if (question.cycle)
		result = check_capped(&question, ~0U, &found);
	if (result != SSM_REFUSED || !refusal)
		return result;

	if (question.cycle)
		result = find_largest_budget(&question, &found.largest_budget);
	else
		explain_long_cycle(demands, &found);
	*refusal = found;
	return result;
}

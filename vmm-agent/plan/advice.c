// SPDX-License-Identifier: GPL-2.0-only
#include "plan/advice.h"

#include "base/clock.h"
#include "model/dispatch_cost.h"
#include "model/refusal.h"
#include "plan/search.h"

/* Rarer housekeeping keeps the host waiting for too long, and the doctor warns of more frequent. */
#define LONGEST_HOUSEKEEPING_NS NS_PER_SECOND
#define SHORTEST_HOUSEKEEPING_NS (10 * NS_PER_MS)
/* A bisection that has used this much settles for the best that it has seen fit. */
#define BISECTION_EFFORT (2 * SEARCH_EFFORT)

void remedy_apply(const struct remedy *remedy, struct task *task)
{
	for (u32 i = 0; i < task->nr_jobs; i++)
		task->jobs[i].budget = (u32)ssm_min(task->jobs[i].budget, remedy->budget);
	task->jobs->deadline = (u32)ssm_min(ssm_max(task->jobs->deadline, remedy->deadline),
					    task->period - task->jobs->offset);
}

static bool fits_with(const struct adviser *adviser, u32 budget, u32 deadline, u64 *effort)
{
	return adviser->fits(adviser->context,
			     &(struct remedy){ .budget = budget, .deadline = deadline },
			     SEARCH_EFFORT / 4, effort);
}

/* The most to which cutting every job's budget lets all fit. */
static u32 largest_budget(const struct adviser *adviser)
{
	const u64 guesses[] = { adviser->likely_budget, adviser->likely_budget + 1ULL, 1 };
	u32 fits = 0, too_much = 0;
	u64 effort = 0;

	for (size_t i = 0; i < adviser->count; i++) {
		for (u32 job = 0; job < adviser->tasks[i].nr_jobs; job++)
			too_much = (u32)ssm_max(too_much, adviser->tasks[i].jobs[job].budget);
	}
	for (size_t i = 0; too_much > fits + 1 && effort < BISECTION_EFFORT; i++) {
		u64 budget = i < ARRAY_SIZE(guesses) ? guesses[i] : fits + (too_much - fits) / 2;

		if (budget > fits && budget < too_much)
			*(fits_with(adviser, (u32)budget, 0, &effort) ? &fits : &too_much) =
				(u32)budget;
	}
	return fits < dispatch_least_budget(adviser->platform, adviser->tasks->on_event) ? 0 : fits;
}

/* The least to which extending every deadline lets all fit, or 0. */
static u32 shortest_deadline(const struct adviser *adviser)
{
	u32 too_short = UINT32_MAX, fits = 0, longest = UINT32_MAX;
	u64 effort = 0;

	for (size_t i = 0; i < adviser->count; i++) {
		const struct task *task = &adviser->tasks[i];

		if (task->nr_jobs > 1)
			return 0;
		too_short = (u32)ssm_min(too_short, task->jobs->deadline);
		/* One setting has to be valid for all of them. */
		longest = (u32)ssm_min(longest, task->period - task->jobs->offset);
	}
	if (longest <= too_short || !fits_with(adviser, UINT32_MAX, longest, &effort))
		return 0;
	for (fits = longest; fits > too_short + 1 && effort < BISECTION_EFFORT;) {
		u32 middle = too_short + (fits - too_short) / 2;

		*(fits_with(adviser, UINT32_MAX, middle, &effort) ? &fits : &too_short) = middle;
	}
	return fits;
}

static bool fits_with_housekeeping(const struct adviser *adviser, u32 budget, u32 period)
{
	u64 effort = 0;

	return adviser->fits(adviser->context,
			     &(struct remedy){ UINT32_MAX, 0, true, budget, period },
			     SEARCH_EFFORT / 32, &effort);
}

static bool suggest_housekeeping(const struct adviser *adviser, u64 budget, u64 period,
				 struct error *error)
{
	u64 slot_ns = adviser->platform->slot_ns;

	if (period * slot_ns > LONGEST_HOUSEKEEPING_NS ||
	    !fits_with_housekeeping(adviser, (u32)budget, (u32)period))
		return false;
	error_append(
		error,
		", and it would fit with \"housekeeping\": {\"budget\": \"%s\", \"period\": \"%s\"}",
		time_text(budget * slot_ns).text, time_text(period * slot_ns).text);
	return true;
}

/* At least the present share, in a period of @period_ns. */
static bool suggest_period(const struct adviser *adviser, u64 period_ns, struct error *error)
{
	const struct platform *platform = adviser->platform;
	u64 period = period_ns / platform->slot_ns;
	u64 budget = (period * platform->housekeeping_budget + platform->housekeeping_period - 1) /
		     platform->housekeeping_period;

	return period_ns >= SHORTEST_HOUSEKEEPING_NS && period_ns % platform->slot_ns == 0 &&
	       period != platform->housekeeping_period &&
	       suggest_housekeeping(adviser, budget, period, error);
}

/* What is best for the host comes first: shorter periods, then longer ones, then a smaller share. */
static bool suggest_other_housekeeping(const struct adviser *adviser, struct error *error)
{
	static const u32 factors[] = { 2, 3, 4, 5, 10, 20, 50, 100, 200, 500 };
	static const u32 round_ms[] = { 500, 250, 200, 100, 50, 40, 30, 25, 20, 10 };
	const struct platform *platform = adviser->platform;
	u64 budget = platform->housekeeping_budget, period = platform->housekeeping_period;

	for (size_t i = 0; i < ARRAY_SIZE(round_ms); i++) {
		if (round_ms[i] * NS_PER_MS < period * platform->slot_ns &&
		    suggest_period(adviser, round_ms[i] * NS_PER_MS, error))
			return true;
	}
	for (size_t i = 0; i < ARRAY_SIZE(factors); i++) {
		if (suggest_housekeeping(adviser, budget * factors[i], period * factors[i], error))
			return true;
	}
	if (suggest_period(adviser, adviser->tasks->period * platform->slot_ns, error))
		return true;
	for (size_t i = 0; i < ARRAY_SIZE(factors); i++) {
		if (suggest_housekeeping(adviser, budget, period * factors[i], error))
			return true;
	}
	return false;
}

static void advise_on_housekeeping(const struct adviser *adviser, struct error *error)
{
	const struct platform *platform = adviser->platform;

	if (!platform->housekeeping_budget ||
	    !fits_with_housekeeping(adviser, 0, platform->housekeeping_period))
		return;
	error_append(
		error,
		"; housekeeping, the %s in every %s that the host keeps for itself, is in the way",
		time_text(platform->housekeeping_budget * platform->slot_ns).text,
		time_text(platform->housekeeping_period * platform->slot_ns).text);
	if (!suggest_other_housekeeping(adviser, error))
		error_append(
			error,
			", and it would fit with \"housekeeping\": false, but a full core can then hang the host, so another core or a smaller budget is better");
}

void advise(const struct adviser *adviser, struct error *error)
{
	struct ssm_refusal remedies = {
		.largest_budget = largest_budget(adviser),
		.shortest_deadline = adviser->keeps_deadline ? 0 : shortest_deadline(adviser),
	};

	error_add_remedies(error, &remedies, adviser->platform->slot_ns);
	if (!adviser->keeps_housekeeping)
		advise_on_housekeeping(adviser, error);
}

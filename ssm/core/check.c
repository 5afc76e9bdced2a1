// SPDX-License-Identifier: GPL-2.0-only
/* The answer for one core, and with a refusal the nearest budget and deadline that would fit. */
#include "feasibility.h"

/* For all the trials of the advice together. */
#define ADVICE_EFFORT (2ULL * SSM_MAX_EFFORT)

struct question {
	const struct ssm_demand *asked;
	struct ssm_demand *demands; /* as they are being tried */
	size_t count;
	size_t first_new;
	u64 effort;
};

static enum ssm_result result_of(enum ssm_verdict verdict)
{
	if (verdict == SSM_OUT_OF_MEMORY)
		return SSM_NO_MEMORY;
	return verdict == SSM_FEASIBLE ? SSM_OK : SSM_REFUSED;
}

/* With no candidate's budget above @budget, nor its deadline below @deadline if it has room. */
static enum ssm_result check_with(struct question *question, u32 budget, u32 deadline)
{
	struct ssm_demands set = { question->demands, question->count };

	for (size_t i = 0; i < question->count; i++) {
		struct ssm_demand demand = question->asked[i];

		if (i >= question->first_new) {
			demand.budget = (u32)ssm_min(demand.budget, budget);
			demand.deadline = (u32)ssm_min(ssm_max(demand.deadline, deadline),
						       demand.period - demand.offset);
		}
		question->demands[i] = demand;
	}
	return result_of(ssm_judge(set, &question->effort, NULL));
}

static enum ssm_result find_largest_budget(struct question *question, u32 *largest)
{
	u32 fits = 0, too_much = 0;

	for (size_t i = question->first_new; i < question->count; i++)
		too_much = (u32)ssm_max(too_much, question->asked[i].budget);
	while (too_much > fits + 1) {
		u32 middle = fits + (too_much - fits) / 2;
		enum ssm_result result = check_with(question, middle, 0);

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
		enum ssm_result result = check_with(question, ~0U, tried);

		if (result == SSM_OK)
			*shortest = tried;
		else if (result == SSM_REFUSED && *shortest)
			too_short = tried;
		else
			return result;
	}
	return SSM_REFUSED;
}

static enum ssm_result advise(struct question *question, struct ssm_refusal *refusal)
{
	enum ssm_result result;

	if (refusal->reason == SSM_OVERLOAD)
		return find_largest_budget(question, &refusal->largest_budget);
	question->effort -= ADVICE_EFFORT / 2;
	result = find_largest_budget(question, &refusal->largest_budget);
	question->effort += ADVICE_EFFORT / 2;
	if (result == SSM_REFUSED)
		result = find_shortest_deadline(question, &refusal->shortest_deadline);
	return result;
}

enum ssm_result ssm_check(const struct ssm_demand *demands, size_t count, size_t first_new,
			  struct ssm_refusal *refusal)
{
	struct question question = { demands, NULL, count, first_new, ADVICE_EFFORT };
	struct ssm_demands set = { demands, count };
	struct ssm_refusal found = { 0 };
	/* Here only the tests' own limits apply. */
	u64 effort = SSM_NEVER;
	enum ssm_result result = result_of(ssm_judge(set, &effort, refusal ? &found : NULL));

	if (result != SSM_REFUSED || !refusal)
		return result;
	question.demands = ssm_alloc(count, sizeof(*demands));
	result = question.demands ? advise(&question, &found) : SSM_NO_MEMORY;
	ssm_free(question.demands);
	*refusal = found;
	return result;
}

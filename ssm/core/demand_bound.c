// SPDX-License-Identifier: GPL-2.0-only
/*
 * Processor demand as if all jobs started together. No interval is asked for more than that,
 * whatever the offsets. This holds with fractions too, since no periods lie closer together than
 * those from slot 0 on.
 */
#include "feasibility.h"
#include "forecast.h"

static u64 due_within(struct ssm_demands set, u64 length)
{
	u64 needed = 0;

	for (const struct ssm_demand *job = set.each; job < set.each + set.count; job++) {
		if (length >= job->deadline)
			needed += job->budget * ssm_periods_before(job->period, job->fraction,
								   length - job->deadline + 1);
	}
	return needed;
}

/* If an interval has room for what it needs, so has each shorter one down to that many slots. */
enum ssm_verdict ssm_bound_from_above(struct ssm_demands set, u64 *effort,
				      struct ssm_overfull *overfull)
{
	while (overfull->longest) {
		u64 needed;

		if (overfull->longest == SSM_NEVER || !ssm_spend(effort, set.count + 1))
			return SSM_UNDECIDED;
		needed = due_within(set, overfull->longest);
		if (needed > overfull->longest) {
			overfull->length = overfull->longest;
			overfull->needed = needed;
			return SSM_INFEASIBLE;
		}
		overfull->longest = needed ? needed - 1 : 0;
		ssm_breathe();
	}
	return SSM_FEASIBLE;
}

/* Goes through the deadlines. With @only_shortest it leaves @overfull->longest as it is. */
static enum ssm_verdict walk(struct ssm_queue *queue, bool only_shortest, u64 *effort,
			     struct ssm_overfull *overfull)
{
	struct ssm_job *job = ssm_queue_first(queue);
	u64 needed = 0, longest = 0;

	while (job && job->due <= overfull->longest) {
		u64 length = job->due;

		for (; job->due == length; job = ssm_queue_first(queue)) {
			if (!ssm_spend(effort, SSM_EFFORT_PER_JOB))
				return longest ? SSM_INFEASIBLE : SSM_UNDECIDED;
			needed += job->budget;
			ssm_queue_advance(queue, job);
			ssm_breathe();
		}
		if (needed <= length)
			continue;
		if (!longest) {
			overfull->length = length;
			overfull->needed = needed;
		}
		if (only_shortest)
			return SSM_INFEASIBLE;
		longest = needed - 1;
	}
	overfull->longest = ssm_min(overfull->longest, longest);
	return longest ? SSM_INFEASIBLE : SSM_FEASIBLE;
}

enum ssm_verdict ssm_bound_from_below(struct ssm_demands set, u64 *effort,
				      struct ssm_overfull *overfull)
{
	struct ssm_forecast forecast;
	enum ssm_verdict verdict;

	if (!ssm_forecast_init(&forecast, set.count))
		return SSM_OUT_OF_MEMORY;
	for (size_t i = 0; i < set.count; i++) {
		struct ssm_demand demand = set.each[i];

		demand.offset = 0;
		ssm_forecast_add_demand(&forecast, &demand);
	}
	verdict = walk(&forecast.queue, overfull->length || overfull->longest == SSM_NEVER, effort,
		       overfull);
	ssm_forecast_release(&forecast);
	return verdict;
}

static bool is_timed_within(const struct ssm_demand *demand, u64 longest)
{
	return !demand->on_event && demand->deadline <= longest;
}

static bool can_meet(const struct ssm_demand *a, const struct ssm_demand *b)
{
	u64 divisor = ssm_common_divisor(ssm_repeats_after(a->period, a->fraction),
					 ssm_repeats_after(b->period, b->fraction));

	return a->offset % divisor == b->offset % divisor;
}

/* By the Chinese remainder theorem all can meet if each two can. Those with no offset do. */
bool ssm_start_together(struct ssm_demands set, u64 longest, u64 *effort)
{
	const struct ssm_demand *end = set.each + set.count;

	for (const struct ssm_demand *a = set.each; a < end; a++) {
		if (!a->offset || !is_timed_within(a, longest))
			continue;
		for (const struct ssm_demand *b = set.each; b < end; b++) {
			if (!ssm_spend(effort, SSM_EFFORT_PER_DIVISOR) ||
			    (is_timed_within(b, longest) && !can_meet(a, b)))
				return false;
		}
		ssm_breathe();
	}
	return true;
}

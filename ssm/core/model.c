// SPDX-License-Identifier: GPL-2.0-only
#include "model.h"

bool ssm_demand_valid(const struct ssm_demand *demand)
{
	return demand->budget >= 1 && demand->budget <= demand->deadline &&
	       (u64)demand->offset + demand->deadline <= demand->period;
}

struct ssm_demand ssm_demand_of(const struct ssm_task_spec *spec, u32 index)
{
	const struct ssm_job_spec *job = &spec->jobs[index];

	return (struct ssm_demand){ spec->period, job->offset,	  job->deadline,
				    job->budget,  spec->on_event, spec->fraction };
}

/* Both take whole repetitions off first, since the products would overflow. */
u64 ssm_period_start(u32 period, struct ssm_fraction fraction, u64 number)
{
	u64 slots = ssm_repeats_after(period, fraction), parts = fraction.parts ?: 1;

	return number / parts * slots + number % parts * slots / parts;
}

u64 ssm_periods_before(u32 period, struct ssm_fraction fraction, u64 slot)
{
	u64 slots = ssm_repeats_after(period, fraction), parts = fraction.parts ?: 1;

	return slot / slots * parts + (slot % slots * parts + slots - 1) / slots;
}

static bool fraction_valid(const struct ssm_task_spec *spec)
{
	struct ssm_fraction fraction = spec->fraction;

	if (!fraction.parts)
		return !fraction.over;
	return !spec->on_event && fraction.over && fraction.over < fraction.parts &&
	       fraction.parts <= SSM_MAX_PARTS && ssm_repeats_after(spec->period, fraction) <= ~0U;
}

bool ssm_task_spec_valid(const struct ssm_task_spec *spec)
{
	u32 busy_until = 0;

	if (!spec->nr_jobs || spec->nr_jobs > SSM_MAX_JOBS || !fraction_valid(spec))
		return false;
	if (spec->on_event && (spec->nr_jobs > 1 || spec->jobs->offset))
		return false;
	for (u32 i = 0; i < spec->nr_jobs; i++) {
		struct ssm_demand demand = ssm_demand_of(spec, i);

		if (!ssm_demand_valid(&demand) || demand.offset < busy_until)
			return false;
		busy_until = demand.offset + demand.deadline;
	}
	return true;
}

static u32 greatest_common_divisor(u32 a, u32 b)
{
	while (b) {
		u32 rest = a % b;

		a = b;
		b = rest;
	}
	return a;
}

u32 ssm_extend_cycle(u32 cycle, u32 period)
{
	u64 multiple;

	if (!cycle || !period)
		return 0;
	multiple = (u64)(cycle / greatest_common_divisor(cycle, period)) * period;
	return multiple <= SSM_MAX_CYCLE ? (u32)multiple : 0;
}

u32 ssm_cycle_of(const struct ssm_demand *demands, size_t count)
{
	u32 cycle = 1;

	for (size_t i = 0; i < count; i++)
		cycle = ssm_extend_cycle(cycle, demands[i].period);
	return cycle;
}

static u32 distance(u32 a, u32 b)
{
	return a > b ? a - b : b - a;
}

/* Improves @best with the multiples of @divisor on either side of @period. */
static u32 nearer_multiple(u32 best, u32 divisor, u32 most, u32 period, u32 shortest)
{
	u64 below = ssm_max(period, shortest) / divisor;

	for (u64 factor = below; factor <= below + 1; factor++) {
		u32 candidate = divisor * (u32)ssm_min(ssm_max(factor, 1), most);

		if (candidate >= shortest &&
		    (!best || distance(candidate, period) < distance(best, period)))
			best = candidate;
	}
	return best;
}

/* A period is short enough exactly if it is a divisor of the cycle times a small factor. */
u32 ssm_nearby_period(u32 cycle, u32 period, u32 shortest)
{
	u32 best = 0;

	for (u32 divisor = 1; divisor * divisor <= cycle; divisor++) {
		u32 most = SSM_MAX_CYCLE / cycle;

		if (cycle % divisor)
			continue;
		best = nearer_multiple(best, divisor, most, period, shortest);
		best = nearer_multiple(best, cycle / divisor, most, period, shortest);
	}
	return best;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "model.h"

#define MAX_MULTIPLE (1ULL << 62)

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

/* Takes whole repetitions off first, since the product would overflow. */
u64 ssm_period_start(u32 period, struct ssm_fraction fraction, u64 number)
{
	u64 slots = ssm_repeats_after(period, fraction), parts = fraction.parts ?: 1;

	return number / parts * slots + number % parts * slots / parts;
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

u64 ssm_common_divisor(u64 a, u64 b)
{
	while (b) {
		u64 rest = a % b;

		a = b;
		b = rest;
	}
	return a;
}

u64 ssm_common_multiple(u64 a, u64 b)
{
	if (!a || !b)
		return 0;
	a /= ssm_common_divisor(a, b);
	return a <= MAX_MULTIPLE / b ? a * b : 0;
}

u32 ssm_extend_cycle(u32 cycle, u32 period)
{
	u64 multiple = ssm_common_multiple(cycle, period);

	return multiple <= SSM_MAX_CYCLE ? (u32)multiple : 0;
}

u32 ssm_cycle_of(const struct ssm_demand *demands, size_t count)
{
	u32 cycle = 1;

	for (const struct ssm_demand *job = demands; cycle && count--; job++)
		cycle = ssm_extend_cycle(cycle, (u32)ssm_repeats_after(job->period, job->fraction));
	return cycle;
}

u64 ssm_releases_in(const struct ssm_demand *demands, size_t count, u64 cycle)
{
	u64 releases = 0;

	if (!cycle)
		return SSM_NEVER;
	for (size_t i = 0; i < count; i++)
		releases += ssm_periods_before(demands[i].period, demands[i].fraction, cycle);
	return releases;
}

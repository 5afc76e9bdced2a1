// SPDX-License-Identifier: GPL-2.0-only
/* The load: the sum of the jobs' shares of a core, by long division in digits of 32 bits. */
#include "feasibility.h"

#define DIGIT_BITS 32
#define ONE (1ULL << DIGIT_BITS)
#define LEAD_BITS 16

struct share {
	u32 used;
	u32 slots;
};

/* Rounded down, by less than one of @low for each job. */
struct load {
	u64 high; /* in units of 1 / ONE */
	u64 low; /* the digit after that */
};

static struct share share_of(const struct ssm_demand *demand)
{
	return (struct share){ demand->budget * (demand->fraction.parts ?: 1),
			       (u32)ssm_repeats_after(demand->period, demand->fraction) };
}

/* Leaves the remainder in @share. */
static u64 next_digit(struct share *share)
{
	u64 shifted = (u64)share->used << DIGIT_BITS;

	share->used = (u32)(shifted % share->slots);
	return shifted / share->slots;
}

static struct load load_of(struct ssm_demands set)
{
	u64 high = 0, low = 0;

	for (size_t i = 0; i < set.count; i++) {
		struct share share = share_of(&set.each[i]);

		high += next_digit(&share);
		low += next_digit(&share);
	}
	return (struct load){ high + low / ONE, low % ONE };
}

/* More than the load, in units of 1 / ONE. */
static u64 above(struct load load, size_t count)
{
	return load.high + (load.low + count) / ONE + 1;
}

/* Reduces the shares. Their common denominator has no more digits than this returns. */
static size_t reduce(struct ssm_demands set, struct share *shares)
{
	size_t digits = 1;
	u64 multiple = 1;

	for (size_t i = 0; i < set.count; i++) {
		struct share share = share_of(&set.each[i]);
		u32 divisor = (u32)ssm_common_divisor(share.used, share.slots);

		shares[i] = (struct share){ share.used / divisor, share.slots / divisor };
		multiple = ssm_common_multiple(multiple, shares[i].slots);
		if (!multiple || multiple >= ONE) {
			multiple = shares[i].slots;
			digits++;
		}
	}
	return digits;
}

/* A sum that agrees with 1 for more digits than its denominator has is 1. */
static enum ssm_verdict compare_with_one(struct ssm_demands set, struct share *shares, u64 *effort)
{
	s64 left = 1;

	for (size_t digits = reduce(set, shares) + 1; digits; digits--) {
		if (!ssm_spend(effort, set.count))
			return SSM_UNDECIDED;
		left *= (s64)ONE;
		for (size_t i = 0; i < set.count; i++)
			left -= (s64)next_digit(&shares[i]);
		if (left < 0)
			return SSM_INFEASIBLE;
		if (left >= (s64)set.count)
			break;
		ssm_breathe();
	}
	return SSM_FEASIBLE;
}

enum ssm_verdict ssm_check_load(struct ssm_demands set, u64 *effort)
{
	struct load load = load_of(set);
	enum ssm_verdict verdict;
	struct share *shares;

	if (above(load, set.count) <= ONE)
		return SSM_FEASIBLE;
	if (load.high > ONE)
		return SSM_INFEASIBLE;
	shares = ssm_alloc(set.count, sizeof(*shares));
	verdict = shares ? compare_with_one(set, shares, effort) : SSM_OUT_OF_MEMORY;
	ssm_free(shares);
	return verdict;
}

u64 ssm_booked_of(struct ssm_demands set, u32 slots)
{
	struct load load = load_of(set);
	u64 rest = load.high % ONE * slots + load.low * slots / ONE;

	return load.high / ONE * slots + (rest + ONE - 1) / ONE;
}

/* How far the job's demand can be ahead of its share of an interval, rounded up. */
static u64 lead_of(const struct ssm_demand *demand)
{
	u64 slots = share_of(demand).slots, parts = demand->fraction.parts ?: 1;
	u64 lead = demand->budget * (slots - demand->deadline * parts + parts - 1);

	return (lead / slots << LEAD_BITS) + ((lead % slots << LEAD_BITS) + slots - 1) / slots;
}

/* In an overfull interval, the leads exceed the slots that the load leaves by at least 1. */
u64 ssm_load_horizon(struct ssm_demands set)
{
	u64 half_idle = (ONE - ssm_min(above(load_of(set), set.count), ONE)) / 2, leads = 0;

	for (size_t i = 0; i < set.count; i++)
		leads += lead_of(&set.each[i]);
	leads >>= LEAD_BITS;
	if (!leads)
		return 0;
	return half_idle ? leads * (ONE / 2) / half_idle : SSM_NEVER;
}

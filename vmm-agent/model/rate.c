// SPDX-License-Identifier: GPL-2.0-only
#include "model/rate.h"

#include <stdio.h>

#include "base/clock.h"

/* A period in slots, as one fraction. */
struct ratio {
	u64 slots;
	u64 count;
};

static void cancel(u64 *a, u64 *b)
{
	u64 divisor = ssm_common_divisor(*a, *b);

	*a /= divisor;
	*b /= divisor;
}

/* In lowest terms. Returns false if those do not fit. */
static bool exact_ratio(struct rate rate, u64 slot_ns, struct ratio *ratio)
{
	u64 second_ns = NS_PER_SECOND;

	cancel(&rate.seconds, &rate.count);
	cancel(&second_ns, &slot_ns);
	cancel(&second_ns, &rate.count);
	cancel(&rate.seconds, &slot_ns);
	return !__builtin_mul_overflow(rate.seconds, second_ns, &ratio->slots) &&
	       !__builtin_mul_overflow(rate.count, slot_ns, &ratio->count);
}

static long double distance(struct ratio a, struct ratio b)
{
	return __builtin_fabsl((long double)a.slots / a.count - (long double)b.slots / b.count);
}

/*
 * By continued fractions, for a value from 1 to UINT32_MAX. The nearest within the limits is the
 * last convergent that keeps them, or the last step from there towards the next.
 */
static struct ratio nearest_within_limits(struct ratio wanted)
{
	struct ratio before = { 1, 0 }, best = { wanted.slots / wanted.count, 1 };
	u64 above = wanted.count, below = wanted.slots % wanted.count;

	while (below) {
		u64 term = above / below, rest = above % below;
		u64 steps = ssm_min(term, ssm_min((UINT32_MAX - before.slots) / best.slots,
						  (SSM_MAX_PARTS - before.count) / best.count));
		struct ratio next = { before.slots + steps * best.slots,
				      before.count + steps * best.count };

		if (steps < term)
			return steps && distance(next, wanted) < distance(best, wanted) ? next :
											  best;
		before = best;
		best = next;
		above = below;
		below = rest;
	}
	return best;
}

enum rate_outcome rate_to_period(struct rate rate, u64 slot_ns, struct period *period)
{
	struct ratio ratio, nearest;
	bool exact = true;

	/* Digits that far down are beyond the limits in any case. */
	while (rate.count && rate.seconds && !exact_ratio(rate, slot_ns, &ratio)) {
		rate = (struct rate){ rate.count / 2, rate.seconds / 2 };
		exact = false;
	}
	if (!rate.count || !rate.seconds)
		return rate.count ? RATE_TOO_HIGH : RATE_TOO_LOW;
	if (ratio.slots < ratio.count)
		return RATE_TOO_HIGH;
	if (ratio.slots / ratio.count > UINT32_MAX)
		return RATE_TOO_LOW;
	nearest = nearest_within_limits(ratio);
	*period = period_dividing(nearest.slots, nearest.count);
	return exact && nearest.count == ratio.count ? RATE_EXACT : RATE_NEAREST;
}

struct rate rate_of_period(struct period period, u64 slot_ns)
{
	struct rate rate = { (period.fraction.parts ?: 1) * NS_PER_SECOND,
			     ssm_repeats_after(period.slots, period.fraction) * slot_ns };

	cancel(&rate.count, &rate.seconds);
	return rate;
}

struct period period_dividing(u64 slots, u64 count)
{
	cancel(&slots, &count);
	return (struct period){ (u32)(slots / count),
				{ (u32)(slots % count), count > 1 ? (u32)count : 0 } };
}

u64 period_ns(struct period period, u64 slot_ns)
{
	return ssm_repeats_after(period.slots, period.fraction) * slot_ns /
	       (period.fraction.parts ?: 1);
}

bool periods_equal(struct period a, struct period b)
{
	return a.slots == b.slots && a.fraction.over == b.fraction.over &&
	       a.fraction.parts == b.fraction.parts;
}

struct short_text rate_text(struct rate rate)
{
	struct short_text result;
	size_t length;

	cancel(&rate.count, &rate.seconds);
	if (NS_PER_SECOND % rate.seconds) {
		snprintf(result.text, sizeof(result.text), "%llu/%lluHz", rate.count, rate.seconds);
		return result;
	}
	length = (size_t)snprintf(result.text, sizeof(result.text), "%llu.%09llu",
				  rate.count / rate.seconds,
				  rate.count % rate.seconds * (NS_PER_SECOND / rate.seconds));
	while (result.text[length - 1] == '0')
		length--;
	length -= result.text[length - 1] == '.';
	snprintf(result.text + length, sizeof(result.text) - length, "Hz");
	return result;
}

void rate_put(json_object *entry, struct period period, u64 slot_ns)
{
	if (period.fraction.parts)
		json_put_string(entry, "rate", rate_text(rate_of_period(period, slot_ns)).text);
}

double rate_entry_period_ns(json_object *entry, u64 slot_ns)
{
	struct duration period;
	struct error none;

	if (duration_parse(json_string(entry, "rate"), PERIOD_DURATION, &period, &none) ||
	    !period.is_rate)
		return (double)json_int(entry, "period") * (double)slot_ns;
	return (double)period.rate.seconds * NS_PER_SECOND / (double)period.rate.count;
}

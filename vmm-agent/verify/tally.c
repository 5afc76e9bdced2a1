// SPDX-License-Identifier: GPL-2.0-only
#include "verify/tally.h"

#define BUCKETS_PER_DECADE 10

static const u64 first_limits_ns[BUCKETS_PER_DECADE] = { 1000, 1200, 1500, 2000, 2500,
							 3000, 4000, 5000, 6000, 8000 };

u64 bucket_limit_ns(u32 bucket)
{
	u64 limit = first_limits_ns[bucket % BUCKETS_PER_DECADE];

	for (u32 decade = bucket / BUCKETS_PER_DECADE; decade; decade--)
		limit *= 10;
	return bucket < NR_BUCKETS - 1 ? limit : SSM_NEVER;
}

u32 bucket_of(u64 ns)
{
	u32 bucket = 0;

	for (u64 scale = 1; bucket < NR_BUCKETS - 1; scale *= 10) {
		for (u32 i = 0; i < BUCKETS_PER_DECADE; i++, bucket++) {
			if (ns <= first_limits_ns[i] * scale)
				return bucket;
		}
	}
	return bucket;
}

void histogram_add(struct histogram *histogram, u64 ns)
{
	histogram->counts[bucket_of(ns)]++;
	histogram->worst_ns = ssm_max(histogram->worst_ns, ns);
}

static void histogram_merge(struct histogram *to, const struct histogram *from)
{
	for (u32 i = 0; i < NR_BUCKETS; i++)
		to->counts[i] += from->counts[i];
	to->worst_ns = ssm_max(to->worst_ns, from->worst_ns);
}

void tally_note_shortfall(struct tally *tally, struct shortfall shortfall)
{
	if (tally->nr_shortfalls < SHORTFALLS_KEPT)
		tally->shortfalls[tally->nr_shortfalls++] = shortfall;
}

void tally_move(struct tally *to, struct tally *from)
{
	to->periods += from->periods;
	to->short_periods += from->short_periods;
	to->judged_ns += from->judged_ns;
	to->budget_ns += from->budget_ns;
	to->received_ns += from->received_ns;
	to->lacked_ns += from->lacked_ns;
	to->may_lack_ns += from->may_lack_ns;
	to->late_robbed += from->late_robbed;
	to->late_over_budget += from->late_over_budget;
	to->late_blocked += from->late_blocked;
	histogram_merge(&to->starts, &from->starts);
	histogram_merge(&to->responses, &from->responses);
	for (u32 i = 0; i < from->nr_shortfalls; i++)
		tally_note_shortfall(to, from->shortfalls[i]);
	*from = (struct tally){ 0 };
}

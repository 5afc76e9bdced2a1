/* SPDX-License-Identifier: GPL-2.0-only */
/* What the judges have found of one task. Its size does not depend on the length of the run. */
#ifndef VERIFY_TALLY_H
#define VERIFY_TALLY_H

#include "ssm/core/shim.h"

/* Ten to a decade from 1 us to 80 s, and one for all that is longer. */
#define NR_BUCKETS 81
#define SHORTFALLS_KEPT 5

struct histogram {
	u64 counts[NR_BUCKETS];
	u64 worst_ns;
};

/* At @due_ns the task still lacked this much of what it wanted and was promised. */
struct shortfall {
	u64 due_ns;
	u64 lacked_ns;
};

struct tally {
	u64 periods;
	u64 short_periods;
	u64 judged_ns;
	u64 budget_ns;
	u64 received_ns;
	/* What its windows lacked in all, even within the tolerance, and how much they may. */
	u64 lacked_ns;
	u64 may_lack_ns;
	/* Answers after the deadline, by their cause. */
	u64 late_robbed;
	u64 late_over_budget;
	u64 late_blocked;
	struct histogram starts;
	struct histogram responses;
	u32 nr_shortfalls;
	struct shortfall shortfalls[SHORTFALLS_KEPT]; /* the first ones */
};

/* The longest time that the bucket counts. SSM_NEVER for the last. */
u64 bucket_limit_ns(u32 bucket);
u32 bucket_of(u64 ns);
void histogram_add(struct histogram *histogram, u64 ns);

void tally_note_shortfall(struct tally *tally, struct shortfall shortfall);
/* Adds @from to @to, and empties it. */
void tally_move(struct tally *to, struct tally *from);

#endif /* VERIFY_TALLY_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Judges a time-triggered thread, window by window.
 *
 * The trace does not say which slots of a window were the task's. But in those it either ran or
 * did not want to. So the two times together must come to its budget.
 */
#ifndef VERIFY_WINDOW_JUDGE_H
#define VERIFY_WINDOW_JUDGE_H

#include "verify/promise.h"
#include "verify/tally.h"
#include "verify/trace_event.h"

struct judged_window {
	u64 opens_ns, closes_ns, budget_ns;
	u64 ran_ns;
	u64 rested_ns; /* asleep, or after its yield */
	u64 turns;
	u64 wanted_ns; /* since when it has wanted its first turn */
	u64 started_ns, finished_ns; /* 0 until then */
	bool runs;
	bool has_yielded;
	bool yield_may_carry; /* it came so late that it may end the next job instead */
	bool inherits_yield;
};

struct window_judge {
	const struct promise *promise;
	u64 at_ns;
	u64 number; /* of the period */
	u32 job;
	u64 overhang_ends_ns;
	bool period_is_short;
	struct judged_window window;
};

/* With the first whole period from @from_ns on. */
void window_judge_start(struct window_judge *judge, const struct promise *promise, u64 from_ns);
/* Since the last call, the thread has been doing this. */
void window_judge_pass(struct window_judge *judge, u64 until_ns, struct doing doing,
		       struct tally *tally);
void window_judge_yield(struct window_judge *judge);

/* Of its budgets in all, a task may lack this part, and this much for each turn. */
#define MAY_LACK_PERCENT 5
#define MAY_LACK_DISPATCHES 2

#endif /* VERIFY_WINDOW_JUDGE_H */

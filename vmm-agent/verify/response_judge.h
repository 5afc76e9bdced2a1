/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Judges an event-triggered thread, and times its responses: from a wake-up to the next sleep.
 *
 * It keeps its own account of the budget. What the thread uses is ready again a period after
 * its release, which is when it was both ready and wanted, and is due a deadline after that.
 * Wherever the trace leaves it open, the account charges more than the dispatcher does. So the
 * budget that it finds overdue was surely owed.
 */
#ifndef VERIFY_RESPONSE_JUDGE_H
#define VERIFY_RESPONSE_JUDGE_H

#include "verify/promise.h"
#include "verify/tally.h"
#include "verify/trace_event.h"

/* A smaller part of the budget joins the next one, which bounds their number. */
#define FINEST_PART 256
#define MOST_PARTS (FINEST_PART + 3)

struct budget_part {
	u64 ready_ns;
	u64 amount_ns;
};

struct response {
	u64 woke_ns;
	u64 released_ns; /* the slot boundary after that */
	u64 started_ns; /* 0 until then */
	u64 waits_since_ns;
	u64 ran_ns, blocked_ns, charged_ns;
	bool is_whole; /* it began after the warm-up */
	bool was_robbed;
	bool is_late; /* and counted as that */
};

struct response_judge {
	const struct promise *promise;
	u64 at_ns;
	/* Only a period after the start is it known what the thread has left. */
	u64 warm_ns;
	u64 period_ends_ns;
	u64 forgiven_ns, lacked_ns; /* in this period */
	bool period_is_short;
	bool is_awake, runs;
	struct response response;
	u32 first, count;
	struct budget_part parts[MOST_PARTS]; /* a ring, in the order in which they are ready */
};

void response_judge_start(struct response_judge *judge, const struct promise *promise, u64 from_ns);
/* Since the last call, the thread has been doing this. */
void response_judge_pass(struct response_judge *judge, u64 until_ns, struct doing doing,
			 struct tally *tally);

#endif /* VERIFY_RESPONSE_JUDGE_H */

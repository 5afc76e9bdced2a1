// SPDX-License-Identifier: GPL-2.0-only
#include "verify/window_judge.h"

static u64 period_start(const struct window_judge *judge)
{
	struct period period = judge->promise->period;

	return ssm_period_start(period.slots, period.fraction, judge->number);
}

static void open_window(struct window_judge *judge)
{
	const struct promise *promise = judge->promise;
	const struct ssm_job_spec *job = &promise->jobs[judge->job];
	u64 opens_ns = slot_start_ns(promise, period_start(judge) + job->offset);
	bool inherits_yield = judge->window.yield_may_carry;

	judge->window = (struct judged_window){
		.opens_ns = opens_ns,
		.closes_ns = opens_ns + job->deadline * promise->slot_ns,
		.budget_ns = job->budget * promise->slot_ns,
		.wanted_ns = opens_ns,
		.inherits_yield = inherits_yield,
	};
}

void window_judge_start(struct window_judge *judge, const struct promise *promise, u64 from_ns)
{
	u64 slot = ssm_max(slot_from_ns(promise, from_ns), promise->first_release);
	u64 offset = promise->jobs->offset;

	*judge = (struct window_judge){
		.promise = promise,
		.at_ns = from_ns,
		.number = ssm_periods_before(promise->period.slots, promise->period.fraction,
					     ssm_max(slot, offset) - offset),
		/* It may have been in sched_yield() before the trace began. */
		.window.yield_may_carry = promise->may_yield,
	};
	open_window(judge);
}

static bool ran_briefly(const struct judged_window *window)
{
	return window->ran_ns && window->ran_ns <= ssm_min(BRIEF_RUN_NS, window->budget_ns / 2);
}

static void run(struct judged_window *window, u64 from_ns, u64 until_ns)
{
	window->turns += !window->runs;
	window->started_ns = window->started_ns ?: from_ns;
	if (!window->has_yielded && window->ran_ns < window->budget_ns)
		window->finished_ns =
			ssm_min(until_ns, from_ns + window->budget_ns - window->ran_ns);
	window->ran_ns += until_ns - from_ns;
}

static void spend(struct window_judge *judge, u64 until_ns, struct doing doing, bool runs)
{
	struct judged_window *window = &judge->window;

	if (runs) {
		run(window, judge->at_ns, until_ns);
	} else if (doing.activity <= BLOCKED || window->has_yielded) {
		window->rested_ns += until_ns - judge->at_ns;
		if (!window->started_ns)
			window->wanted_ns = until_ns;
	} else if (window->runs && ran_briefly(window)) {
		window->started_ns = 0;
	}
	window->runs = runs;
}

static u64 lack_of(const struct judged_window *window)
{
	if (window->inherits_yield && ran_briefly(window))
		return 0;
	return window->budget_ns - ssm_min(window->budget_ns, window->ran_ns + window->rested_ns);
}

static void judge_window(struct window_judge *judge, struct tally *tally)
{
	const struct judged_window *window = &judge->window;
	u64 tolerance_ns = judge->promise->tolerance_ns, lacked_ns = lack_of(window);
	u64 surplus_ns = ssm_max(window->ran_ns, window->budget_ns) - window->budget_ns;

	tally->budget_ns += window->budget_ns;
	tally->received_ns += window->ran_ns;
	tally->lacked_ns += lacked_ns;
	tally->may_lack_ns += window->budget_ns * MAY_LACK_PERCENT / 100 +
			      window->turns * MAY_LACK_DISPATCHES * judge->promise->dispatch_ns +
			      ssm_min(surplus_ns, tolerance_ns);
	if (window->started_ns)
		histogram_add(&tally->starts, window->started_ns - window->wanted_ns);
	if (window->finished_ns)
		histogram_add(&tally->responses, window->finished_ns - window->opens_ns);
	/* Without the half, a small budget could vanish in the tolerance. */
	if (lacked_ns <= ssm_min(tolerance_ns * ssm_max(window->turns, 1), window->budget_ns / 2))
		return;
	tally_note_shortfall(tally, (struct shortfall){ window->closes_ns, lacked_ns });
	tally->short_periods += !judge->period_is_short;
	judge->period_is_short = true;
}

static void close_window(struct window_judge *judge, struct tally *tally)
{
	const struct promise *promise = judge->promise;

	judge_window(judge, tally);
	judge->overhang_ends_ns = judge->at_ns + promise->tolerance_ns;
	if (++judge->job == promise->nr_jobs) {
		tally->periods++;
		tally->judged_ns += period_ns(promise->period, promise->slot_ns);
		judge->period_is_short = false;
		judge->job = 0;
		judge->number++;
	}
	open_window(judge);
}

/* A turn that began late ends late, which makes up for it in all, though not in its window. */
static void pass_gap(struct window_judge *judge, u64 until_ns, bool runs, struct tally *tally)
{
	if (runs && judge->at_ns < judge->overhang_ends_ns)
		tally->may_lack_ns += ssm_min(until_ns, judge->overhang_ends_ns) - judge->at_ns;
	judge->at_ns = until_ns;
}

void window_judge_pass(struct window_judge *judge, u64 until_ns, struct doing doing,
		       struct tally *tally)
{
	const struct judged_window *window = &judge->window;

	while (judge->at_ns < until_ns) {
		u64 end_ns = ssm_min(until_ns, window->closes_ns);

		if (judge->at_ns < window->opens_ns) {
			pass_gap(judge, ssm_min(until_ns, window->opens_ns),
				 doing.activity == RUNNING, tally);
			continue;
		}
		spend(judge, end_ns, doing,
		      doing.activity == RUNNING &&
			      doing.cpu == judge->promise->jobs[judge->job].core);
		judge->at_ns = end_ns;
		if (end_ns == window->closes_ns)
			close_window(judge, tally);
	}
}

void window_judge_yield(struct window_judge *judge)
{
	struct judged_window *window = &judge->window;

	if (judge->at_ns < window->opens_ns) {
		window->inherits_yield = true;
		return;
	}
	window->has_yielded = true;
	window->yield_may_carry = lack_of(window) <= judge->promise->tolerance_ns;
}

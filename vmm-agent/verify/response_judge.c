// SPDX-License-Identifier: GPL-2.0-only
#include "verify/response_judge.h"

/* At most this part of a budget is forgiven for late starts, and as much again may be overdue. */
#define TOLERATED_PART 4

static u64 budget_of(const struct response_judge *judge)
{
	return judge->promise->jobs->budget * judge->promise->slot_ns;
}

static u64 period_of(const struct response_judge *judge)
{
	return judge->promise->period.slots * judge->promise->slot_ns;
}

static u64 boundary_from(const struct response_judge *judge, u64 ns)
{
	return slot_start_ns(judge->promise, slot_from_ns(judge->promise, ns));
}

static u64 due_after(const struct response_judge *judge, u64 release_ns)
{
	const struct promise *promise = judge->promise;

	return release_ns + promise->jobs->deadline * promise->slot_ns + promise->tolerance_ns;
}

void response_judge_start(struct response_judge *judge, const struct promise *promise, u64 from_ns)
{
	*judge = (struct response_judge){ .promise = promise, .count = 1 };
	judge->at_ns = ssm_max(from_ns, slot_start_ns(promise, promise->first_release));
	judge->warm_ns = boundary_from(judge, judge->at_ns) + period_of(judge);
	judge->period_ends_ns = judge->warm_ns;
	*judge->parts = (struct budget_part){ judge->warm_ns, budget_of(judge) };
}

static u64 next_release(const struct response_judge *judge)
{
	return ssm_max(judge->parts[judge->first].ready_ns, judge->response.released_ns);
}

static void put_back(struct response_judge *judge, struct budget_part part)
{
	struct budget_part *last =
		&judge->parts[(judge->first + judge->count + MOST_PARTS - 1) % MOST_PARTS];

	if (judge->count &&
	    (last->ready_ns >= part.ready_ns || last->amount_ns <= budget_of(judge) / FINEST_PART))
		*last = (struct budget_part){ ssm_max(last->ready_ns, part.ready_ns),
					      last->amount_ns + part.amount_ns };
	else
		judge->parts[(judge->first + judge->count++) % MOST_PARTS] = part;
}

/* What is being used has been released, even if this account is behind the true one. */
static void charge(struct response_judge *judge, u64 ns)
{
	u64 latest_ns = boundary_from(judge, judge->at_ns);

	for (u64 left_ns = ssm_min(ns, budget_of(judge)); left_ns;) {
		struct budget_part *next = &judge->parts[judge->first];
		struct budget_part used = { ssm_min(next_release(judge), latest_ns) +
						    period_of(judge),
					    ssm_min(left_ns, next->amount_ns) };

		left_ns -= used.amount_ns;
		next->amount_ns -= used.amount_ns;
		if (!next->amount_ns) {
			judge->first = (judge->first + 1) % MOST_PARTS;
			judge->count--;
		}
		put_back(judge, used);
	}
	judge->response.charged_ns += ns;
}

static void wake(struct response_judge *judge)
{
	judge->response = (struct response){
		.woke_ns = judge->at_ns,
		.released_ns = boundary_from(judge, judge->at_ns),
		.waits_since_ns = judge->at_ns,
		.is_whole = judge->at_ns >= judge->warm_ns,
	};
}

static u64 answer_due(const struct response_judge *judge)
{
	return due_after(judge, ssm_max(judge->response.released_ns, judge->warm_ns));
}

/* This account may release a part as late as it was last used, so the cause shows only by then. */
static u64 cause_known(const struct response_judge *judge)
{
	return judge->response.is_late ? SSM_NEVER : answer_due(judge) + budget_of(judge);
}

static void note_lateness(struct response_judge *judge, struct tally *tally)
{
	judge->response.is_late = true;
	if (judge->response.was_robbed)
		tally->late_robbed++;
	else if (judge->response.blocked_ns > judge->promise->tolerance_ns)
		tally->late_blocked++;
	else
		tally->late_over_budget++;
}

/* A wake-up has a least cost, and uses whole slots. The trace shows neither of its ends exactly. */
static void fall_asleep(struct response_judge *judge, struct tally *tally)
{
	const struct response *response = &judge->response;
	const struct promise *promise = judge->promise;
	u64 cost_ns =
		promise->dispatch_ns +
		ssm_max(response->charged_ns, SSM_DISPATCHES_PER_WAKE_UP * promise->dispatch_ns);

	if (!response->is_late && judge->at_ns > answer_due(judge))
		note_lateness(judge, tally);
	charge(judge, ssm_round_up(cost_ns, promise->slot_ns) - response->charged_ns);
	if (!response->is_whole)
		return;
	histogram_add(&tally->responses, judge->at_ns - response->woke_ns);
	if (response->started_ns)
		histogram_add(&tally->starts, response->started_ns - response->woke_ns);
}

/* The turn may have begun before the thread did, and it pays whom it pre-empts a dispatch. */
static void begin_turn(struct response_judge *judge)
{
	struct response *response = &judge->response;
	u64 forgiven_ns =
		ssm_min(judge->at_ns - response->waits_since_ns, judge->promise->tolerance_ns);

	forgiven_ns = ssm_min(forgiven_ns, budget_of(judge) / TOLERATED_PART - judge->forgiven_ns);
	judge->forgiven_ns += forgiven_ns;
	charge(judge, forgiven_ns + judge->promise->dispatch_ns);
	response->started_ns = response->started_ns ?: judge->at_ns;
}

static void end_turn(struct response_judge *judge, struct doing next)
{
	struct response *response = &judge->response;

	response->waits_since_ns = judge->at_ns;
	if (next.activity == WAITING &&
	    response->ran_ns <= ssm_min(BRIEF_RUN_NS, budget_of(judge) / 2))
		response->started_ns = 0;
}

/* Slots pass whether or not the thread gets them. */
static void forfeit(struct response_judge *judge, struct tally *tally)
{
	while (due_after(judge, next_release(judge)) <= judge->at_ns) {
		judge->lacked_ns += judge->parts[judge->first].amount_ns;
		charge(judge, judge->parts[judge->first].amount_ns);
	}
	if (judge->lacked_ns <=
	    ssm_min(judge->promise->tolerance_ns, budget_of(judge) / TOLERATED_PART))
		return;
	if (!judge->period_is_short) {
		tally->short_periods++;
		tally_note_shortfall(tally, (struct shortfall){ judge->at_ns, judge->lacked_ns });
	}
	judge->period_is_short = true;
	judge->response.was_robbed = true;
}

/* Goes on to the next moment at which something is due, or a part of the budget is used up. */
static void stay_awake(struct response_judge *judge, u64 until_ns, bool is_blocked,
		       struct tally *tally)
{
	struct response *response = &judge->response;
	u64 length_ns;

	if (due_after(judge, next_release(judge)) <= judge->at_ns)
		forfeit(judge, tally);
	if (cause_known(judge) <= judge->at_ns)
		note_lateness(judge, tally);
	until_ns = ssm_min(until_ns, due_after(judge, next_release(judge)));
	length_ns = ssm_min(until_ns, cause_known(judge)) - judge->at_ns;
	/* The dispatcher lets a turn run on while its thread waits for a spinlock. */
	if (judge->runs || is_blocked) {
		length_ns = ssm_min(length_ns, judge->parts[judge->first].amount_ns);
		charge(judge, length_ns);
		*(is_blocked ? &response->blocked_ns : &response->ran_ns) += length_ns;
	}
	if (judge->runs && judge->at_ns >= judge->warm_ns)
		tally->received_ns += length_ns;
	judge->at_ns += length_ns;
}

static void end_period(struct response_judge *judge, struct tally *tally)
{
	if (judge->period_ends_ns > judge->warm_ns) {
		tally->periods++;
		tally->judged_ns += period_of(judge);
		tally->budget_ns += budget_of(judge);
	}
	judge->period_ends_ns += period_of(judge);
	judge->period_is_short = false;
	judge->forgiven_ns = 0;
	judge->lacked_ns = 0;
}

static void change_to(struct response_judge *judge, struct doing doing, struct tally *tally)
{
	bool is_awake = doing.activity != ASLEEP;
	bool runs = doing.activity == RUNNING && doing.cpu == judge->promise->jobs->core;

	if (is_awake && !judge->is_awake)
		wake(judge);
	if (runs && !judge->runs)
		begin_turn(judge);
	if (!runs && judge->runs)
		end_turn(judge, doing);
	if (!is_awake && judge->is_awake)
		fall_asleep(judge, tally);
	judge->is_awake = is_awake;
	judge->runs = runs;
}

void response_judge_pass(struct response_judge *judge, u64 until_ns, struct doing doing,
			 struct tally *tally)
{
	u64 since_ns;

	if (until_ns < judge->at_ns)
		return;
	change_to(judge, doing, tally);
	while (judge->at_ns < until_ns) {
		u64 end_ns = ssm_min(until_ns, judge->period_ends_ns);

		if (judge->is_awake)
			stay_awake(judge, end_ns, doing.activity == BLOCKED, tally);
		else
			judge->at_ns = end_ns;
		if (judge->at_ns == judge->period_ends_ns)
			end_period(judge, tally);
	}
	/* A response that never ends is the worst of all. */
	since_ns = ssm_max(judge->response.woke_ns, judge->warm_ns);
	if (judge->is_awake && until_ns > since_ns)
		tally->responses.worst_ns = ssm_max(tally->responses.worst_ns, until_ns - since_ns);
}

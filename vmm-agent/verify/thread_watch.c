// SPDX-License-Identifier: GPL-2.0-only
/*
 * A thread that sleeps on a timer wants the CPU from when that timer is due. Its wake-up is no
 * evidence of that time, since both a stalled core and a dispatcher that holds the timer back
 * delay the wake-up itself. A timer may have been cancelled, though. So its time counts only if
 * the wake-up then comes from an interrupt on the thread's own core, or shows that core stalled.
 */
#include "verify/thread_watch.h"

#include <stdlib.h>

#include "base/clock.h"

struct thread_watch *watch_create(struct promise promise, u64 not_before_ns)
{
	struct thread_watch *watch = allocate(1, sizeof(*watch));

	watch->promise = promise;
	watch->not_before_ns = not_before_ns;
	return watch;
}

void watch_destroy(struct thread_watch *watch)
{
	if (watch)
		promise_release(&watch->promise);
	free(watch);
}

static void pass(struct thread_watch *watch, u64 until_ns)
{
	if (watch->promise.on_event)
		response_judge_pass(&watch->responses, until_ns, watch->doing, &watch->tally);
	else
		window_judge_pass(&watch->windows, until_ns, watch->doing, &watch->tally);
}

void watch_change(struct thread_watch *watch, u64 ns, struct doing doing)
{
	u64 from_ns = ssm_max(ns, watch->not_before_ns);

	if (watch->is_known)
		pass(watch, ns);
	else if (watch->promise.on_event)
		response_judge_start(&watch->responses, &watch->promise, from_ns);
	else
		window_judge_start(&watch->windows, &watch->promise, from_ns);
	watch->is_known = true;
	watch->doing = doing;
	watch->since_ns = ns;
}

void watch_as_timers_owner(struct thread_watch *watch, const struct trace_event *event)
{
	struct alarm *alarm = &watch->alarm;

	/* A dispatcher sets a held timer again as it was, even if the thread is about to cancel it. */
	if (event->timer == alarm->timer && event->expires_ns == alarm->expires_ns &&
	    watch->doing.activity != ASLEEP)
		return;
	*alarm = (struct alarm){ event->timer, event->expires_ns, true };
}

void watch_as_current(struct thread_watch *watch, const struct trace_event *event)
{
	if (event->kind == TRACE_SWITCH) {
		watch_change(watch, event->ns, (struct doing){ .activity = event->leaves_as });
		watch->alarm.is_set &= watch->alarm.expires_ns > event->ns;
	} else if (event->kind == TRACE_YIELD && watch->promise.may_yield) {
		watch_change(watch, event->ns, (struct doing){ RUNNING, event->cpu });
		window_judge_yield(&watch->windows);
	}
}

/* The earliest sign, up to @ns, that it is to leave its present sleep. */
static u64 wanted_from(const struct thread_watch *watch, u64 ns, bool trusts_alarm)
{
	if (watch->doing.activity > BLOCKED)
		return ns;
	if (watch->sent_ns)
		ns = ssm_min(ns, ssm_max(watch->sent_ns, watch->since_ns));
	if (trusts_alarm && watch->alarm.is_set && watch->doing.activity == ASLEEP)
		ns = ssm_min(ns, ssm_max(watch->alarm.expires_ns, watch->since_ns));
	return ns;
}

static void wake(struct thread_watch *watch, const struct trace_event *event)
{
	enum activity former = watch->doing.activity;
	bool trusts_alarm =
		event->in_interrupt && promise_has_core(&watch->promise, event->cpu) &&
		(!watch->sent_ns || event->ns > watch->sent_ns + watch->promise.tolerance_ns);

	if (former <= BLOCKED)
		watch_change(watch, wanted_from(watch, event->ns, trusts_alarm),
			     (struct doing){ .activity = WAITING });
	/* It keeps its timer while it is parked or blocked, and a guest's outlasts any sleep. */
	if ((former == ASLEEP || former == RUNNING) && !watch->promise.is_vcpu)
		watch->alarm.is_set = false;
}

void watch_as_object(struct thread_watch *watch, const struct trace_event *event)
{
	watch->probed_ns = 0;
	if (event->kind == TRACE_SWITCH)
		watch_change(watch, event->ns, (struct doing){ RUNNING, event->cpu });
	else if (event->kind == TRACE_WAKE_UP && watch->is_known)
		wake(watch, event);
	watch->sent_ns = event->kind == TRACE_WAKING ? event->ns : 0;
}

void watch_catch_up(struct thread_watch *watch, u64 ns)
{
	u64 patience_ns =
		NS_PER_SECOND + 2 * period_ns(watch->promise.period, watch->promise.slot_ns);

	/* Only the wake-up will tell whether it has wanted the CPU since its alarm. */
	if (watch->is_known)
		pass(watch, ssm_max(wanted_from(watch, ns, true), ns - ssm_min(ns, patience_ns)));
}

void watch_forget(struct thread_watch *watch)
{
	watch->is_known = false;
	watch->probed_ns = 0;
	watch->alarm.is_set = false;
	watch->sent_ns = 0;
	watch->tally = (struct tally){ 0 };
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * A thread that sleeps on a timer wants the CPU from when that timer is due. Its wake-up is no
 * evidence of that time, since both a stalled core and a dispatcher that holds the timer back
 * delay the wake-up itself. A timer may have been cancelled, though. So its time counts only if
 * the wake-up then comes from an interrupt on the thread's own core.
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
}

/* A dispatcher sets a held timer again as it was, even if the thread is about to cancel it. */
static void note_timer(struct thread_watch *watch, const struct trace_event *event)
{
	if (event->timer == watch->timer && event->expires_ns == watch->timer_expires_ns)
		return;
	watch->timer = event->timer;
	watch->timer_expires_ns = event->expires_ns;
	watch->alarm_ns = event->expires_ns;
}

void watch_as_just_woken(struct thread_watch *watch, const struct trace_event *event)
{
	if (event->kind == TRACE_TIMER && event->in_interrupt &&
	    (!watch->timer || watch->timer == event->timer))
		note_timer(watch, event);
}

void watch_as_current(struct thread_watch *watch, const struct trace_event *event)
{
	if (event->kind == TRACE_SWITCH) {
		watch_change(watch, event->ns, (struct doing){ .activity = event->leaves_as });
		if (watch->alarm_ns <= event->ns)
			watch->alarm_ns = 0;
	} else if (event->kind == TRACE_TIMER) {
		/* An interrupt may set anybody's. */
		if (!event->in_interrupt || event->timer == watch->timer)
			note_timer(watch, event);
	} else if (event->kind == TRACE_WAKE_UP && !event->in_interrupt) {
		/* On a stock kernel, it has just set the timer of the thread that it wakes. */
		watch->alarm_ns = 0;
	} else if (event->kind == TRACE_YIELD && watch->promise.may_yield) {
		watch_change(watch, event->ns, (struct doing){ RUNNING, event->cpu });
		window_judge_yield(&watch->windows);
	}
}

static void wake(struct thread_watch *watch, const struct trace_event *event)
{
	enum activity former = watch->doing.activity;
	bool by_timer = former == ASLEEP && watch->alarm_ns && event->in_interrupt &&
			promise_has_core(&watch->promise, event->cpu);

	if (former <= BLOCKED)
		watch_change(watch, by_timer ? ssm_min(watch->alarm_ns, event->ns) : event->ns,
			     (struct doing){ .activity = WAITING });
	/* It keeps its timer while it is parked or blocked. */
	if (former == ASLEEP || former == RUNNING)
		watch->alarm_ns = 0;
}

void watch_as_object(struct thread_watch *watch, const struct trace_event *event)
{
	watch->probed_ns = 0;
	if (event->kind == TRACE_SWITCH)
		watch_change(watch, event->ns, (struct doing){ RUNNING, event->cpu });
	else if (watch->is_known)
		wake(watch, event);
}

void watch_catch_up(struct thread_watch *watch, u64 ns)
{
	u64 patience_ns =
		NS_PER_SECOND + 2 * period_ns(watch->promise.period, watch->promise.slot_ns);

	/* Only the wake-up will tell whether it has wanted the CPU since its alarm. */
	if (watch->doing.activity == ASLEEP && watch->alarm_ns && watch->alarm_ns < ns)
		ns = ssm_max(watch->alarm_ns, ns - ssm_min(ns, patience_ns));
	if (watch->is_known)
		pass(watch, ns);
}

void watch_forget(struct thread_watch *watch)
{
	watch->is_known = false;
	watch->probed_ns = 0;
	watch->alarm_ns = 0;
	watch->tally = (struct tally){ 0 };
}

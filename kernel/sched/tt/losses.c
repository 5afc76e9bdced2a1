// SPDX-License-Identifier: GPL-2.0-only
/*
 * Counts what a slot's owner loses while it is runnable: the interrupts that it takes and
 * their handlers' time, the time for which others go ahead of it, and a late start.
 *
 * An undisturbed dispatch runs none of this, but for noting when its interrupt began.
 */
#include "internal.h"

static void lose(struct task_struct *owner, s64 ns)
{
	if (ns > 0)
		atomic64_add(ns, &owner->tt.task->lost_ns);
}

void __sched_tt_irq_enter(void)
{
	this_rq()->tt.interrupted_at = ktime_get();
}

static noinline void count_interrupt(struct rq *rq, ktime_t began)
{
	/* Only the lock keeps the thread bound. */
	guard(rq_lock)(rq);
	if (rq->tt.owner != current || rq->tt.waiting_since)
		return;
	atomic64_inc(&current->tt.task->interrupts);
	lose(current, ktime_get() - began);
}

void __sched_tt_irq_exit(void)
{
	struct rq *rq = this_rq();
	ktime_t began = rq->tt.interrupted_at;

	rq->tt.interrupted_at = 0;
	/* The interrupt that ends a turn is no part of it. */
	if (READ_ONCE(rq->tt.owner) == current && began)
		count_interrupt(rq, began);
}

void tt_owner_waits(struct rq *rq)
{
	lockdep_assert_rq_held(rq);
	if (!rq->tt.waiting_since)
		rq->tt.waiting_since = sched_clock_cpu(cpu_of(rq));
}

void __tt_owner_stops_waiting(struct rq *rq)
{
	lockdep_assert_rq_held(rq);
	lose(rq->tt.owner, sched_clock_cpu(cpu_of(rq)) - rq->tt.waiting_since);
	rq->tt.waiting_since = 0;
}

/* A timer that finds the owner running already has cost it only the interrupt. */
void tt_turn_begins_late(struct rq *rq, u64 late_ns)
{
	lockdep_assert_rq_held(rq);
	if (rq->tt.owner && rq->tt.owner != tt_curr(rq))
		lose(rq->tt.owner, late_ns);
}

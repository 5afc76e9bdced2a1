// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps a bound thread's timer from firing in the turns of others.
 *
 * That is the timer of a timed sleep, or its vCPU's APIC timer. Neither is of use before the
 * thread runs again. So it leaves Linux's queue as the thread leaves the core, and the thread
 * takes it back itself. If it has expired by then, the thread also runs its function.
 *
 * The expiry of a sleeping thread's timer is its alarm. The manager is told of it beforehand, and
 * the core wakes the thread once that time has come and the turn is the thread's. A thread that
 * was waiting for something else just goes back to sleep.
 *
 * The timer stays valid because the thread, whose it is, does not run. Only under the runqueue
 * lock is a sleeping thread sure not to.
 */
#include "internal.h"

#include "../../time/tick-internal.h"

/* Some callers say "for ever" with a time that would overflow the manager's sums. */
#define LATEST_EXPIRY (KTIME_MAX / 2)
/* An alarm is this much early, which is about what waking and switching take. */
#define ALARM_LEAD_NS (2 * NSEC_PER_USEC)

static void restart(struct hrtimer *timer)
{
	hrtimer_start_expires(timer, timer->is_hard ? HRTIMER_MODE_ABS_HARD : HRTIMER_MODE_ABS);
}

void tt_hold_timer(struct rq *rq, struct task_struct *p)
{
	struct hrtimer *sleep_timer = READ_ONCE(p->tt.sleep_timer);
	struct hrtimer *timer = sleep_timer ?: p->tt.vcpu_timer;
	struct sched_tt_task *task = p->tt.task;

	lockdep_assert_rq_held(rq);
	if (p != current || !timer || p->tt.held_timer || tt_thread(task) != p ||
	    READ_ONCE(task->cpu) != cpu_of(rq))
		return;
	/* One that Linux has put on another CPU disturbs nobody here. */
	if (timer->is_soft || READ_ONCE(timer->base)->cpu_base != this_cpu_ptr(&hrtimer_bases) ||
	    hrtimer_get_expires(timer) > LATEST_EXPIRY)
		return;
	if (hrtimer_try_to_cancel(timer) == 1)
		WRITE_ONCE(p->tt.held_timer, timer);
	/* That was not the sleeper's own cancelling. */
	WRITE_ONCE(p->tt.sleep_timer, sleep_timer);
}

static ktime_t expiry_on_monotonic(struct hrtimer *timer)
{
	ktime_t left;

	if (timer->base->clockid == CLOCK_MONOTONIC)
		return hrtimer_get_expires(timer);
	/* In this order, so that the result is never too early. */
	left = hrtimer_expires_remaining(timer);
	return ktime_get() + left;
}

void tt_hold_sleepers_timer(struct rq *rq, struct task_struct *p)
{
	ktime_t alarm;

	/* Others wait for it to wake. */
	if (is_migration_disabled(p) || !RB_EMPTY_ROOT(&p->pi_waiters.rb_root))
		return;
	if (tt_has_timer(p))
		tt_hold_timer(rq, p);
	if (!p->tt.held_timer)
		return;
	alarm = expiry_on_monotonic(p->tt.held_timer) - ALARM_LEAD_NS;
	WRITE_ONCE(p->tt.alarm, max_t(ktime_t, alarm, 1));
}

/* Gives a sleeping thread's timer back to Linux. The caller has its pi_lock too. */
void tt_release_timer(struct rq *rq, struct task_struct *p)
{
	lockdep_assert_rq_held(rq);
	if (task_on_rq_queued(p) || !p->tt.held_timer)
		return;
	restart(p->tt.held_timer);
	WRITE_ONCE(p->tt.held_timer, NULL);
	WRITE_ONCE(p->tt.alarm, 0);
}

void __tt_take_timer_back(void)
{
	struct hrtimer *timer = current->tt.held_timer;
	ktime_t left;

	/* As in the interrupt that the function expects. */
	guard(irqsave)();
	WRITE_ONCE(current->tt.held_timer, NULL);
	do
		left = hrtimer_expires_remaining(timer);
	while (left > 0 && left <= ALARM_LEAD_NS);
	if (left > 0 || timer->function(timer) == HRTIMER_RESTART)
		restart(timer);
}

/* It is @p's turn on this core, whose interrupts are off. */
void tt_watch_alarm(struct rq *rq, struct task_struct *p, bool may_wake)
{
	ktime_t alarm = READ_ONCE(p->tt.alarm);

	if (!alarm || alarm >= rq->tt.turn_end)
		return;
	if (may_wake && alarm <= ktime_get())
		wake_up_process(p);
	else
		hrtimer_start(&rq->tt.alarm_timer, alarm, HRTIMER_MODE_ABS_PINNED_HARD);
}

static enum hrtimer_restart ring_alarm(struct hrtimer *timer)
{
	struct rq *rq = container_of(timer, struct rq, tt.alarm_timer);
	struct task_struct *p;

	scoped_guard(rq_lock, rq)
		p = tt_thread(rq->tt.task);
	if (p)
		tt_watch_alarm(rq, p, true);
	return HRTIMER_NORESTART;
}

void __init tt_alarms_init(struct tt_rq *tt)
{
	hrtimer_init(&tt->alarm_timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_PINNED_HARD);
	tt->alarm_timer.function = ring_alarm;
}

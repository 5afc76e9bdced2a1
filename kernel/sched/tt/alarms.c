// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps a bound thread's timers from firing in the turns of others.
 *
 * One is the timer of a timed sleep, or else its vCPU's APIC timer. The other stands for that
 * vCPU's PIT and synthetic timers. Neither is of use before the thread runs again. So it leaves
 * Linux's queue as the thread leaves the core, and the thread takes it back itself. If it has
 * expired by then, the thread also runs its function.
 *
 * A sleeping thread's first expiry is its alarm. The manager is told of it beforehand, and
 * the core wakes the thread once that time has come and the turn is the thread's. A thread that
 * was waiting for something else just goes back to sleep.
 *
 * The timer stays valid because the thread, whose it is, does not run. Only under the runqueue
 * lock is a sleeping thread sure not to.
 */
#include "internal.h"

#include "../../time/tick-internal.h"

/* An alarm is this much early, which is about what waking and switching take. */
#define ALARM_LEAD_NS (2 * NSEC_PER_USEC)

static void restart(struct hrtimer *timer, enum hrtimer_mode mode)
{
	hrtimer_start_expires(timer, timer->is_hard ? mode | HRTIMER_MODE_HARD : mode);
}

static __always_inline void hold(struct hrtimer *timer, struct hrtimer **held)
{
	/* One that Linux has put on another CPU disturbs nobody here. */
	if (!timer || *held || timer->is_soft ||
	    READ_ONCE(timer->base)->cpu_base != this_cpu_ptr(&hrtimer_bases) ||
	    hrtimer_get_expires(timer) > TT_LATEST_EXPIRY)
		return;
	if (hrtimer_try_to_cancel(timer) == 1)
		WRITE_ONCE(*held, timer);
}

void tt_hold_timers(struct rq *rq, struct task_struct *p)
{
	struct hrtimer *sleep_timer = READ_ONCE(p->tt.sleep_timer);
	struct sched_tt_task *task = p->tt.task;

	lockdep_assert_rq_held(rq);
	if (p != current || tt_thread(task) != p || READ_ONCE(task->cpu) != cpu_of(rq))
		return;
	hold(sleep_timer ?: p->tt.vcpu_timer, &p->tt.held_timer);
	/* That was not the sleeper's own cancelling. */
	if (p->tt.held_timer)
		WRITE_ONCE(p->tt.sleep_timer, sleep_timer);
	hold(p->tt.device_timer, &p->tt.held_device_timer);
}

static ktime_t expiry_on_monotonic(struct hrtimer *timer)
{
	ktime_t left;

	if (!timer)
		return KTIME_MAX;
	if (timer->base->clockid == CLOCK_MONOTONIC)
		return hrtimer_get_expires(timer);
	/* In this order, so that the result is never too early. */
	left = hrtimer_expires_remaining(timer);
	return ktime_get() + left;
}

void tt_hold_sleepers_timers(struct rq *rq, struct task_struct *p)
{
	ktime_t first;

	/* Others wait for it to wake. */
	if (is_migration_disabled(p) || !RB_EMPTY_ROOT(&p->pi_waiters.rb_root))
		return;
	if (tt_has_timer(p))
		tt_hold_timers(rq, p);
	first = min(expiry_on_monotonic(p->tt.held_timer),
		    expiry_on_monotonic(p->tt.held_device_timer));
	if (first != KTIME_MAX)
		WRITE_ONCE(p->tt.alarm, max_t(ktime_t, first - ALARM_LEAD_NS, 1));
}

static void release(struct hrtimer **held)
{
	if (*held)
		restart(*held, HRTIMER_MODE_ABS);
	WRITE_ONCE(*held, NULL);
}

/* Gives a sleeping thread's timers back to Linux. The caller has its pi_lock too. */
void tt_release_timers(struct rq *rq, struct task_struct *p)
{
	lockdep_assert_rq_held(rq);
	if (task_on_rq_queued(p))
		return;
	release(&p->tt.held_timer);
	release(&p->tt.held_device_timer);
	WRITE_ONCE(p->tt.alarm, 0);
}

static __always_inline void take_back(struct hrtimer **held, enum hrtimer_mode mode)
{
	struct hrtimer *timer = *held;
	ktime_t left;

	if (!timer)
		return;
	WRITE_ONCE(*held, NULL);
	do
		left = hrtimer_expires_remaining(timer);
	while (left > 0 && left <= ALARM_LEAD_NS);
	if (left > 0 || timer->function(timer) == HRTIMER_RESTART)
		restart(timer, mode);
}

void __tt_take_timer_back(void)
{
	/* As in the interrupt that their functions expect. */
	guard(irqsave)();
	take_back(&current->tt.held_timer, HRTIMER_MODE_ABS);
	take_back(&current->tt.held_device_timer, HRTIMER_MODE_ABS_PINNED);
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

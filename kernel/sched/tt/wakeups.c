// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tells the manager when a bound thread wakes and sleeps.
 *
 * It may then want the core to ask again. On the core itself that request is only noted, and is
 * answered before the runqueue is unlocked, so that the thread waits for no interrupt.
 */
#include "internal.h"

/* From a call of schedule() until the core is ready for the next turn, generously. */
#define FALLING_ASLEEP_NS (4 * NSEC_PER_USEC)

static void gather_asks(struct rq *rq)
{
	if (rq == this_rq())
		rq->tt.gathers_asks = READ_ONCE(rq->tt.follows);
}

/* Returns true if the core has asked again. */
static bool answer_asks(struct rq *rq)
{
	if (rq != this_rq())
		return false;
	rq->tt.gathers_asks = false;
	if (!rq->tt.asked)
		return false;
	rq->tt.asked = false;
	tt_ask_here(rq);
	return true;
}

void tt_thread_wakes(struct rq *rq, struct task_struct *p)
{
	struct sched_tt_task *task = p->tt.task;

	lockdep_assert_rq_held(rq);
	if (tt_thread(task) != p || task->awake)
		return;
	task->awake = true;
	task->runtime_at_wake_up = p->se.sum_exec_runtime;
	gather_asks(rq);
	tt_timetable.manager->wakes(task);
	answer_asks(rq);
}

void tt_thread_sleeps(struct rq *rq, struct task_struct *p)
{
	struct sched_tt_task *task = p->tt.task;

	lockdep_assert_rq_held(rq);
	if (tt_thread(task) != p || !task->awake)
		return;
	task->awake = false;
	tt_timetable.manager->sleeps(task, p->se.sum_exec_runtime - task->runtime_at_wake_up,
				     p->tt.alarm);
}

/* A waiter's turn serves the lock's holder. With none here to use it, the waiter is asleep. */
void tt_end_idle_lock_wait(struct rq *rq)
{
	struct task_struct *p = tt_thread(rq->tt.task);

	lockdep_assert_rq_held(rq);
	if (!p || !READ_ONCE(p->pi_blocked_on) || rq->tt.nr_running || tt_waits_for_spinlock(p))
		return;
	/* Then no other runqueue can be about to take it. */
	if (task_rq(p) == rq && READ_ONCE(rq->tt.task->cpu) == cpu_of(rq) && !READ_ONCE(p->tt.rq) &&
	    cpumask_test_cpu(cpu_of(rq), &p->cpus_mask))
		tt_thread_sleeps(rq, p);
}

/*
 * Falling asleep cannot be interrupted, and would cost the next owner time at the very end of a
 * turn. So the thread waits to be parked instead, and sleeps in its next turn if it still has to.
 * Only one with a timer does, since that needs its next turn anyway.
 */
void __tt_before_sleep(void)
{
	ktime_t end = this_cpu_read(sched_tt_expires);

	if (current->tt.place != TT_OWNER || !tt_has_timer(current) || !preempt_model_preemptible())
		return;
	while (abs(end - ktime_get()) < FALLING_ASLEEP_NS && this_cpu_read(sched_tt_expires) == end)
		continue;
}

/* @p is the caller, and is no longer runnable. */
void tt_thread_blocks(struct rq *rq, struct task_struct *p)
{
	if (tt_waits_for_spinlock(p))
		return;
	tt_hold_sleepers_timers(rq, p);
	gather_asks(rq);
	if (!READ_ONCE(p->pi_blocked_on))
		tt_thread_sleeps(rq, p);
	tt_end_idle_lock_wait(rq);
	if (!answer_asks(rq) && tt_thread(rq->tt.task) == p)
		tt_watch_alarm(rq, p, false);
}

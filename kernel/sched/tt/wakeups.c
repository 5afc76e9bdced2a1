// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tells the manager when a bound thread wakes and sleeps, and lets it start early.
 *
 * A thread that starts early is the owner for the rest of a slot that is no task's. The manager
 * keeps count of that time. A sleeping task's slot will not do: its wake-up may have to come
 * from a lower class's thread on this core, such as the one that runs soft timers.
 */
#include "internal.h"

static bool slot_is_unused(struct rq *rq)
{
	return READ_ONCE(rq->tt.follows) && !rq->tt.task && !rq->tt.nr_running &&
	       !tt_housekeeping_has_work(rq);
}

/*
 * Returns true if @p is to start early.
 *
 * A wake-up changes nothing before the next boundary. So on the core itself, the manager's request
 * to ask again only brings the timer forward, which saves the thread an interrupt.
 */
bool tt_thread_wakes(struct rq *rq, struct task_struct *p, bool may_start)
{
	struct sched_tt_task *task = p->tt.task;
	struct tt_rq *here = &this_rq()->tt;
	bool starts;
	ktime_t now;

	lockdep_assert_rq_held(rq);
	if (tt_thread(task) != p || task->awake)
		return false;
	task->awake = true;
	task->runtime_at_wake_up = p->se.sum_exec_runtime;

	/* Before the manager reads the clock, so that our next boundary is not after its. */
	now = ktime_get();
	may_start &= now >= tt_timetable.epoch;
	here->gathers_asks = now >= tt_timetable.epoch && sched_tt_next_event() != KTIME_MAX;
	starts = tt_timetable.manager->wakes(task) && may_start &&
		 READ_ONCE(task->cpu) == cpu_of(rq) && slot_is_unused(rq);
	if (starts) {
		/* Not @now: if a boundary has passed, the budget may come only at the next. */
		rq->tt.early_slot = tt_slot_at(ktime_get());
		/* The timer has to end it at the next boundary. */
		sched_tt_ask_again(cpu_of(rq));
	}
	here->gathers_asks = false;
	if (here->asked) {
		here->asked = false;
		tt_ask_by(this_rq(), tt_slot_at(now) + 1);
	}
	return starts;
}

void tt_thread_sleeps(struct rq *rq, struct task_struct *p)
{
	struct sched_tt_task *task = p->tt.task;

	lockdep_assert_rq_held(rq);
	if (tt_thread(task) != p || !task->awake)
		return;
	task->awake = false;
	tt_timetable.manager->sleeps(task, p->se.sum_exec_runtime - task->runtime_at_wake_up);
}

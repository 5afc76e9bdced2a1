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
	       !tt_housekeeping_has_work(rq) && ktime_get() >= tt_timetable.epoch;
}

/* Returns true if @p may start early. */
bool tt_thread_wakes(struct rq *rq, struct task_struct *p)
{
	struct sched_tt_task *task = p->tt.task;

	lockdep_assert_rq_held(rq);
	if (tt_thread(task) != p || task->awake)
		return false;
	task->awake = true;
	task->runtime_at_wake_up = p->se.sum_exec_runtime;
	return tt_timetable.manager->wakes(task) && READ_ONCE(task->cpu) == cpu_of(rq) &&
	       slot_is_unused(rq);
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

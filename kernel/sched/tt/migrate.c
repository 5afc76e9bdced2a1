// SPDX-License-Identifier: GPL-2.0-only
/*
 * Brings a thread to the core that has its slot.
 *
 * That core fetches it at the boundary if it can. A thread that is still running
 * elsewhere, waking up, or inside migrate_disable() is sent on by the CPU that
 * has it, as soon as it is free to go. It is never on two runqueues, and its affinity
 * is the one core that it is on.
 */
#include "internal.h"

/* The CPU that @p should be on and confined to, or -1 if all is well. */
static int destination(struct rq *rq, struct task_struct *p)
{
	struct sched_tt_task *task = p->tt.task;

	lockdep_assert_rq_held(rq);
	return tt_thread(task) != p || tt_is_on_its_core(rq, p) ? -1 : READ_ONCE(task->cpu);
}

void tt_move_to_its_core(struct task_struct *p)
{
	struct rq_flags rf;
	struct rq *rq = task_rq_lock(p, &rf);
	int cpu = destination(rq, p);

	if (cpu < 0)
		goto unlock;

	update_rq_clock(rq);
	if (task_on_cpu(rq, p) || is_migration_disabled(p)) {
		tt_reconsider(rq, p);
		goto unlock;
	}

	set_cpus_allowed_common(p, &(struct affinity_context){ .new_mask = cpumask_of(cpu) });
	if (!task_on_rq_queued(p) || cpu == cpu_of(rq))
		goto unlock;

	deactivate_task(rq, p, DEQUEUE_NOCLOCK);
	set_task_cpu(p, cpu);
	rq_unlock(rq, &rf);

	rq = cpu_rq(cpu);
	rq_lock(rq, &rf);
	activate_task(rq, p, 0);
	wakeup_preempt(rq, p, 0);
unlock:
	task_rq_unlock(rq, p, &rf);
}

void tt_move_work(struct irq_work *work)
{
	struct task_struct *p = tt_thread(container_of(work, struct sched_tt_task, move_work));

	if (p)
		tt_move_to_its_core(p);
}

/* The work runs once interrupts are on again, so after any switch under way here. */
void tt_move_soon_if_astray(struct rq *rq, struct task_struct *p)
{
	if (unlikely(destination(rq, p) >= 0) && !is_migration_disabled(p))
		irq_work_queue(&p->tt.task->move_work);
}

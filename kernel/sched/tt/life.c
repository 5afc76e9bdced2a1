// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fork, fatal signals and exit.
 *
 * A child of a bound thread is an ordinary thread, off the TT cores. A thread
 * that is to die is unbound first, so it waits for no slot and takes none.
 */
#include "internal.h"

/*
 * The parent may have been bound or unbound since its task_struct was copied, so
 * any trace of the class counts.
 */
void tt_fork(struct task_struct *p)
{
	p->tt.inherited = READ_ONCE(current->tt.task);
	if (!tt_policy(p->policy) && !tt_prio(p->prio) && !tt_prio(p->normal_prio))
		return;

	p->tt.inherited = true;
	p->policy = SCHED_NORMAL;
	p->rt_priority = 0;
	p->normal_prio = p->static_prio;
	p->prio = p->static_prio;
	set_load_weight(p, false);
}

/* Not in tt_fork(), after which the cpuset copies the parent's affinity once more. */
void tt_wake_up_new_task(struct task_struct *p)
{
	cpumask_var_t preferred;

	if (likely(!p->tt.inherited && !READ_ONCE(current->tt.task)))
		return;
	if (!zalloc_cpumask_var(&preferred, GFP_KERNEL)) {
		tt_move_off_tt_cores(p, cpu_none_mask);
		return;
	}
	raw_spin_lock_irq(&current->pi_lock);
	if (current->tt.task)
		cpumask_copy(preferred, &current->tt.task->former_mask);
	raw_spin_unlock_irq(&current->pi_lock);
	tt_move_off_tt_cores(p, preferred);
	free_cpumask_var(preferred);
}

void sched_tt_exit(void)
{
	/* Orders PF_EXITING before the look at the binding. Pairs with bind(). */
	smp_mb();
	if (unlikely(READ_ONCE(current->tt.task)))
		tt_unbind_current();
}

/* Every way of killing a thread group ends here, with SIGKILL pending. */
void sched_tt_signal_wake_up(struct task_struct *p)
{
	if (likely(!__fatal_signal_pending(p)))
		return;
	/* Orders SIGKILL before the look at the binding. Pairs with bind(). */
	smp_mb();
	if (READ_ONCE(p->tt.task))
		tt_unbind_dying_soon(p);
}

static bool leaves_on_sigterm(struct task_struct *p)
{
	unsigned long flags;
	bool leaves;

	raw_spin_lock_irqsave(&p->pi_lock, flags);
	leaves = p->tt.task && (p->tt.task->flags & SCHED_TT_UNBIND_ON_SIGTERM);
	raw_spin_unlock_irqrestore(&p->pi_lock, flags);
	return leaves;
}

void sched_tt_signal_sent(int sig, struct task_struct *p)
{
	struct task_struct *thread;
	bool fatal;

	if (likely(!tt_any_bound()))
		return;
	fatal = tt_signal_is_fatal(sig, p);
	if (!fatal && sig != SIGTERM)
		return;

	for_each_thread(p, thread) {
		if (READ_ONCE(thread->tt.task) && (fatal || leaves_on_sigterm(thread)))
			tt_unbind_dying_soon(thread);
	}
}

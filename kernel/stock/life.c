// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fork, signals and exit, as tracepoints show them. Nothing here may sleep.
 *
 * A child of a bound thread is an ordinary thread, off the TT cores. A thread that is to die is
 * unbound first, so that it waits for no slot and takes none.
 */
#include "internal.h"

/*
 * Reset-on-fork has taken the priority. The child is on no runqueue yet, so its mask can be
 * written where set_cpus_allowed_ptr(), which may sleep, cannot be called.
 */
void tt_on_new_thread(struct task_struct *child)
{
	struct tt_binding *binding = tt_binding_of(current);

	if (!binding)
		return;
	guard(raw_spinlock_irqsave)(&child->pi_lock);
	tt_choose_other_cpus(&binding->former_mask, &child->cpus_mask);
	child->nr_cpus_allowed = cpumask_weight(&child->cpus_mask);
}

void tt_on_exit(void)
{
	struct tt_binding *binding;

	/* Orders PF_EXITING before the look at the bindings. Pairs with bind(). */
	smp_mb();
	binding = tt_binding_of(current);
	if (binding)
		tt_close_gate_at_exit(binding);
}

void tt_unbind_soon(struct tt_binding *binding)
{
	WRITE_ONCE(binding->dying, true);
	tt_call_steward();
}

/* Some of these become SIGKILL only once a thread has run to take them. */
static bool is_fatal(int signal, struct task_struct *p)
{
	struct sighand_struct *sighand = rcu_dereference_protected(p->sighand, true);

	return signal == SIGKILL ||
	       (!siginmask(signal, SIG_KERNEL_IGNORE_MASK | SIG_KERNEL_STOP_MASK) &&
		sighand->action[signal - 1].sa.sa_handler == SIG_DFL && !p->ptrace &&
		!sigismember(&p->blocked, signal) && !sigismember(&p->real_blocked, signal));
}

/* Under @p's signal lock. */
void tt_on_signal(int signal, struct task_struct *p)
{
	bool fatal = is_fatal(signal, p);
	struct tt_binding *binding;
	int bucket;

	if (!fatal && signal != SIGTERM)
		return;
	/* Orders the signal before the look at the bindings. Pairs with bind(). */
	smp_mb();
	if (!tt_any_bound())
		return;
	guard(rcu)();
	/* Not through its threads, of which any user can make very many. */
	hash_for_each_rcu(tt_bindings, bucket, binding, node) {
		if (same_thread_group(binding->thread, p) &&
		    (fatal || (binding->flags & SCHED_TT_UNBIND_ON_SIGTERM)))
			tt_unbind_soon(binding);
	}
}

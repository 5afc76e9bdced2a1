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

/* Under @p's signal lock. */
void tt_on_signal(int signal, struct task_struct *p)
{
	bool fatal = tt_signal_is_fatal(signal, p);
	struct tt_binding *binding;

	if (!fatal && signal != SIGTERM)
		return;
	/* Orders the signal before the look at the bindings. Pairs with bind(). */
	smp_mb();
	guard(rcu)();
	/* Not through its threads, of which any user can make very many. */
	list_for_each_entry_rcu(binding, &tt_all_bindings, among_all) {
		if (same_thread_group(binding->thread, p) &&
		    (fatal || (binding->flags & SCHED_TT_UNBIND_ON_SIGTERM)))
			tt_unbind_soon(binding);
	}
}

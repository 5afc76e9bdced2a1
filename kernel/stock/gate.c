// SPDX-License-Identifier: GPL-2.0-only
/*
 * The gate, in which a bound thread sleeps until it owns its core.
 *
 * It is queued whenever the thread stops being the owner, and has a reference to the binding
 * from then until the thread is through. A thread holds no kernel lock there that another needs.
 */
#include "internal.h"

static bool may_pass(struct tt_binding *binding)
{
	return READ_ONCE(per_cpu(tt_cores, raw_smp_processor_id()).owner) == binding ||
	       READ_ONCE(binding->stage) == TT_UNBOUND || __fatal_signal_pending(current);
}

static __always_inline void park(struct tt_binding *binding)
{
	WRITE_ONCE(binding->parked, true);
	for (;;) {
		/* Its barrier pairs with the one in tt_wake_if_parked(). */
		set_current_state(TT_PARKED);
		if (may_pass(binding))
			break;
		schedule();
	}
	__set_current_state(TASK_RUNNING);
	WRITE_ONCE(binding->parked, false);
}

static void await_turn(struct tt_binding *binding)
{
	if (unlikely(READ_ONCE(binding->overstays))) {
		WRITE_ONCE(binding->overstays, false);
		tt_put_in_order(binding);
	}
	/* It was bound while it prepared for a sleep that it then did not need. */
	if (unlikely(!READ_ONCE(binding->awake))) {
		guard(raw_spinlock_irq)(&binding->lock);
		tt_report_awake(binding);
	}
	if (binding->yields) {
		binding->yields = false;
		tt_end_job(binding);
	}
	park(binding);
}

static void pass_gate(struct callback_head *work)
{
	struct tt_binding *binding = container_of(work, struct tt_binding, gate);

	/* Whoever ends its turn either queues this again, or is seen below. */
	smp_store_mb(binding->gate_is_queued, false);
	if (unlikely(current->flags & PF_EXITING))
		tt_unbind_exiting(binding);
	else
		await_turn(binding);
	tt_binding_put(binding);
}

void tt_gate_init(struct tt_binding *binding)
{
	binding->gate.func = pass_gate;
}

static void queue_gate(struct tt_binding *binding, bool list_is_open)
{
	if (xchg(&binding->gate_is_queued, true) || !refcount_inc_not_zero(&binding->references))
		return;
	if (tt_work_add(binding->thread, &binding->gate, list_is_open))
		return;
	/* It is exiting, and may have left its own last call to this one. */
	WRITE_ONCE(binding->gate_is_queued, false);
	tt_unbind_soon(binding);
	tt_binding_put(binding);
}

/* From any context. */
void tt_close_gate(struct tt_binding *binding)
{
	queue_gate(binding, false);
}

/* For the thread itself, before its last round of task work. */
void tt_close_gate_at_exit(struct tt_binding *binding)
{
	queue_gate(binding, true);
}

/* After a change that may let it pass. */
void tt_wake_if_parked(struct tt_binding *binding)
{
	/* Pairs with the barrier in park(). */
	smp_mb();
	if (READ_ONCE(binding->parked))
		wake_up_process(binding->thread);
}

/* Or a thread that sleeps elsewhere would keep this module loaded until it wakes. */
void tt_remove_gate(struct tt_binding *binding)
{
	if (tt_work_cancel(binding->thread, &binding->gate))
		tt_binding_put(binding);
	tt_wake_if_parked(binding);
}

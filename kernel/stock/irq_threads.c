// SPDX-License-Identifier: GPL-2.0-only
/*
 * Moves the thread of a device's interrupt off the TT cores, as soon as it wakes on one.
 *
 * A disk with a queue for each CPU completes a request on the core that made it, and Linux lets
 * nobody move that interrupt. Its thread would wait there until no owner wants the core.
 */
#include "internal.h"

#include <linux/slab.h>

struct moved_thread {
	struct list_head node;
	struct task_struct *thread;
	struct cpumask former_mask;
};

/* Only the steward uses this, until it has ended. */
static LIST_HEAD(moved_threads);

/* For a real-time kernel thread, under its runqueue's lock. */
void tt_on_kernel_thread_wake_up(struct task_struct *p)
{
	struct tt_core *core = per_cpu_ptr(&tt_cores, task_cpu(p));

	if (!READ_ONCE(core->follows) || !tt_timetable.has_other_cpus ||
	    strncmp(p->comm, "irq/", 4) || READ_ONCE(core->irq_thread))
		return;
	WRITE_ONCE(core->irq_thread, get_task_struct(p));
	tt_call_steward();
}

static void forget(struct moved_thread *moved)
{
	list_del(&moved->node);
	put_task_struct(moved->thread);
	kfree(moved);
}

void tt_move_irq_thread(struct tt_core *core)
{
	struct task_struct *p = READ_ONCE(core->irq_thread);
	struct moved_thread *moved, *next;

	if (!p)
		return;
	list_for_each_entry_safe(moved, next, &moved_threads, node) {
		if (moved->thread == p || (READ_ONCE(moved->thread->flags) & PF_EXITING))
			forget(moved);
	}
	/* The move would wait for the core, and hold up the steward. Its next wake-up will do. */
	moved = READ_ONCE(p->migration_disabled) ? NULL : kmalloc(sizeof(*moved), GFP_KERNEL);
	if (moved) {
		moved->thread = get_task_struct(p);
		scoped_guard(raw_spinlock_irq, &p->pi_lock)
			cpumask_copy(&moved->former_mask, &p->cpus_mask);
		list_add(&moved->node, &moved_threads);
		sched_tt_keep_off_cores(p);
	}
	WRITE_ONCE(core->irq_thread, NULL);
	put_task_struct(p);
}

/* Once the cores have stopped. */
void tt_put_irq_threads_back(void)
{
	struct moved_thread *moved, *next;
	int cpu;

	/* Interrupts are off in a wake-up, so one that saw its core running is over after this. */
	kick_all_cpus_sync();
	for_each_cpu(cpu, &tt_timetable.cores) {
		struct task_struct *p = xchg(&per_cpu_ptr(&tt_cores, cpu)->irq_thread, NULL);

		if (p)
			put_task_struct(p);
	}
	list_for_each_entry_safe(moved, next, &moved_threads, node) {
		set_cpus_allowed_ptr(moved->thread, &moved->former_mask);
		forget(moved);
	}
}

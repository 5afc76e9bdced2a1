// SPDX-License-Identifier: GPL-2.0-only
/*
 * Moves the thread of a device's interrupt off the TT cores, as soon as it wakes on one.
 *
 * A disk with a queue for each CPU completes a request on the core that made it, and Linux lets
 * nobody move that interrupt. Its thread would wait there until no owner wants the core.
 */
#include "internal.h"

#include <linux/kthread.h>
#include <linux/slab.h>

struct moved_thread {
	struct list_head node;
	struct task_struct *thread;
	struct cpumask former_mask;
};

/* A move can wait for a TT core, which the steward must never do. So it has its own thread. */
static struct kthread_worker *mover;
/* Only the mover uses this, until it has ended. */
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

static void move_irq_thread(struct tt_core *core)
{
	static struct cpumask other_cpus;
	struct task_struct *p = READ_ONCE(core->irq_thread);
	struct moved_thread *moved, *next;

	if (!p)
		return;
	list_for_each_entry_safe(moved, next, &moved_threads, node) {
		if (moved->thread == p || (READ_ONCE(moved->thread->flags) & PF_EXITING))
			forget(moved);
	}
	/* The move would wait for the core, and hold up other moves. Its next wake-up will do. */
	moved = READ_ONCE(p->migration_disabled) ? NULL : kmalloc(sizeof(*moved), GFP_KERNEL);
	if (moved) {
		moved->thread = get_task_struct(p);
		scoped_guard(raw_spinlock_irq, &p->pi_lock)
			cpumask_copy(&moved->former_mask, &p->cpus_mask);
		list_add(&moved->node, &moved_threads);
		tt_choose_other_cpus(cpu_possible_mask, &other_cpus);
		set_cpus_allowed_ptr(p, &other_cpus);
	}
	WRITE_ONCE(core->irq_thread, NULL);
	put_task_struct(p);
}

static void move_irq_threads(struct kthread_work *work)
{
	int cpu;

	for_each_cpu(cpu, &tt_timetable.cores)
		move_irq_thread(per_cpu_ptr(&tt_cores, cpu));
}

static struct kthread_work moves;

/* For the steward. */
void tt_move_irq_thread_soon(struct tt_core *core)
{
	if (READ_ONCE(core->irq_thread))
		kthread_queue_work(mover, &moves);
}

/* Returns the thread, for the caller to place. */
struct task_struct *tt_create_irq_mover(void)
{
	struct kthread_worker *worker = kthread_create_worker(0, "tt_irq_mover");

	if (IS_ERR(worker))
		return ERR_CAST(worker);
	kthread_init_work(&moves, move_irq_threads);
	mover = worker;
	return worker->task;
}

/* Once the cores and the steward have stopped. */
void tt_put_irq_threads_back(void)
{
	struct moved_thread *moved, *next;
	int cpu;

	if (mover)
		kthread_destroy_worker(mover);
	mover = NULL;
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

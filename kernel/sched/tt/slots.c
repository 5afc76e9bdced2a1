// SPDX-License-Identifier: GPL-2.0-only
/*
 * The slot clock of the TT cores.
 *
 * Boundaries are absolute, so lateness never adds up. A timer that fires late
 * starts the slot that the clock shows, never one that has passed.
 */
#include <linux/cpu.h>

#include "internal.h"

#define CREATE_TRACE_POINTS
#include <trace/events/sched_tt.h>

struct tt_timetable tt_timetable __read_mostly;
static DEFINE_MUTEX(timetable_mutex);

bool tt_core(int cpu)
{
	return cpumask_test_cpu(cpu, &tt_timetable.cores);
}

static pid_t pid_of(struct sched_tt_task *task)
{
	struct task_struct *p = tt_thread(task);

	return p ? p->pid : 0;
}

/* Returns the slot's thread if it has to be fetched from another CPU. */
static struct task_struct *start_slot(struct rq *rq, u64 slot, u64 late_ns)
{
	struct sched_tt_task *task = tt_timetable.manager->task_for_slot(cpu_of(rq), slot, late_ns);
	struct task_struct *p = tt_thread(task);
	bool moved = p && READ_ONCE(task->cpu) != cpu_of(rq);

	trace_sched_tt_slot(slot, p ? p->pid : 0, late_ns);
	if (task == rq->tt.task && !moved && !tt_has_holders(rq)) {
		rq->tt.holders.slot_used = 0;
		return NULL;
	}
	/* The time so far belongs to the slot that ends. */
	update_rq_clock(rq);
	tt_update_curr(rq);
	rq->tt.holders.slot_used = 0;

	if (moved) {
		int cpu = READ_ONCE(task->cpu);

		/* An unbinding that has begun keeps its -1. */
		if (cpu >= 0)
			cmpxchg(&task->cpu, cpu, cpu_of(rq));
	}
	if (trace_sched_tt_switch_enabled() && task != rq->tt.task)
		trace_sched_tt_switch(slot, pid_of(rq->tt.task), pid_of(task));
	tt_set_slot_task(rq, task);
	return moved ? p : NULL;
}

static enum hrtimer_restart slot_boundary(struct hrtimer *timer)
{
	struct rq *rq = container_of(timer, struct rq, tt.timer);
	u64 late_ns, slot;
	struct task_struct *elsewhere;
	struct rq_flags rf;

	slot = div64_u64_rem(ktime_get() - tt_timetable.epoch, tt_timetable.slot_ns, &late_ns);
	hrtimer_set_expires(timer, tt_timetable.epoch + (slot + 1) * tt_timetable.slot_ns);

	rq_lock(rq, &rf);
	elsewhere = start_slot(rq, slot, late_ns);
	rq_unlock(rq, &rf);

	if (elsewhere)
		tt_move_to_its_core(elsewhere);
	return HRTIMER_RESTART;
}

void __init tt_slot_timer_init(struct hrtimer *timer)
{
	hrtimer_init(timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_PINNED_HARD);
	timer->function = slot_boundary;
}

static void start_timer_here(void *unused)
{
	hrtimer_start(&this_rq()->tt.timer, tt_timetable.epoch, HRTIMER_MODE_ABS_PINNED_HARD);
}

/* Ends the current slot early on @cpu if it is @task's, or anyone's for NULL. */
static void end_slot(int cpu, struct sched_tt_task *task)
{
	struct rq *rq = cpu_rq(cpu);
	struct rq_flags rf;

	rq_lock_irqsave(rq, &rf);
	if (!task || rq->tt.task == task)
		tt_set_slot_task(rq, NULL);
	rq_unlock_irqrestore(rq, &rf);
}

void tt_forget_task(struct sched_tt_task *task)
{
	int cpu;

	for_each_cpu(cpu, &tt_timetable.cores)
		end_slot(cpu, task);
}

int sched_tt_start(const struct sched_tt_manager *manager, const struct cpumask *cores,
		   ktime_t epoch, u64 slot_ns)
{
	guard(mutex)(&timetable_mutex);
	guard(cpus_read_lock)();

	if (tt_timetable.manager)
		return -EBUSY;
	/* Unbound threads and the rest of Linux need a CPU of their own. */
	if (!slot_ns || cpumask_empty(cores) || !cpumask_subset(cores, cpu_active_mask) ||
	    cpumask_equal(cores, cpu_active_mask))
		return -EINVAL;

	tt_timetable.manager = manager;
	tt_timetable.epoch = epoch;
	WRITE_ONCE(tt_timetable.slot_ns, slot_ns);
	cpumask_copy(&tt_timetable.cores, cores);
	on_each_cpu_mask(cores, start_timer_here, NULL, true);
	tt_allow_binding();
	return 0;
}
EXPORT_SYMBOL_GPL(sched_tt_start);

void sched_tt_stop(void)
{
	int cpu;

	guard(mutex)(&timetable_mutex);

	tt_unbind_all();
	for_each_cpu(cpu, &tt_timetable.cores) {
		hrtimer_cancel(&cpu_rq(cpu)->tt.timer);
		end_slot(cpu, NULL);
	}
	cpumask_clear(&tt_timetable.cores);
	tt_timetable.manager = NULL;
}
EXPORT_SYMBOL_GPL(sched_tt_stop);

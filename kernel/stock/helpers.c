// SPDX-License-Identifier: GPL-2.0-only
/*
 * The kernel threads, which do what an interrupt cannot: change a thread's policy or its CPU.
 *
 * Each TT core has a helper. It fetches and promotes the owner, and it demotes a bound thread that
 * stays in the kernel outside its turns, where the next owner's equal priority cannot preempt it.
 * The steward, on the other CPUs, unbinds dying threads and undoes what others have changed. It
 * also deals with any thread that keeps a helper itself from running.
 */
#include "internal.h"

#include "compat.h"

/* A core notices a change by itself as soon as it costs the owner time. */
#define INSPECTION_INTERVAL (HZ / 5)

static struct task_struct __rcu *steward;
static int steward_is_called;
static struct task_struct *irq_mover;

/* Returns false if the thread is to stop. */
static bool await_call(int *is_called, long timeout)
{
	set_current_state(TASK_IDLE);
	if (!READ_ONCE(*is_called) && !kthread_should_stop())
		schedule_timeout(timeout);
	__set_current_state(TASK_RUNNING);
	/* A call for what this round will not see leads to another. */
	smp_store_mb(*is_called, false);
	return !kthread_should_stop();
}

static struct tt_binding *get_owner(struct tt_core *core)
{
	guard(raw_spinlock_irq)(&core->lock);
	if (core->owner)
		refcount_inc(&core->owner->references);
	return core->owner;
}

static void attend_to(struct tt_binding *binding)
{
	if (!binding)
		return;
	tt_put_in_order(binding);
	tt_binding_put(binding);
}

static int help_core(void *data)
{
	struct tt_core *core = data;

	while (await_call(&core->helper_is_called, MAX_SCHEDULE_TIMEOUT)) {
		attend_to(xchg(&core->overstayer, NULL));
		attend_to(get_owner(core));
	}
	return 0;
}

/* From an interrupt on the core. */
void tt_call_helper(struct tt_core *core)
{
	if (!xchg(&core->helper_is_called, true))
		wake_up_process(core->helper);
}

/* Is the present thread in the owner's way, with a priority that no helper can take from it? */
static bool is_beyond_helper(struct tt_core *core, struct tt_binding *binding)
{
	guard(raw_spinlock)(&core->lock);
	return tt_timetable.has_other_cpus && tt_owner_wants_core(core) &&
	       tt_outranks_owner(current) && !current->dl_server &&
	       (current->prio < MAX_RT_PRIO - 1 - TT_PRIORITY || READ_ONCE(binding->overstays));
}

static enum hrtimer_restart grace_is_over(struct hrtimer *timer)
{
	struct tt_core *core = container_of(timer, struct tt_core, grace_timer);
	struct tt_binding *binding = tt_binding_of(current);

	if (!binding)
		tt_note_overdue_intruder(core);
	if (!binding || binding == READ_ONCE(core->owner))
		return HRTIMER_NORESTART;
	if (unlikely(is_beyond_helper(core, binding)) && !READ_ONCE(core->evictee) &&
	    refcount_inc_not_zero(&binding->references)) {
		WRITE_ONCE(binding->overstays, true);
		WRITE_ONCE(core->evictee, binding);
		tt_call_steward();
	}
	if (READ_ONCE(binding->overstays))
		return HRTIMER_NORESTART;
	/* The helper is held up with the last one. */
	if (READ_ONCE(core->overstayer)) {
		hrtimer_forward_now(timer, tt_timetable.grace_ns);
		return HRTIMER_RESTART;
	}
	if (refcount_inc_not_zero(&binding->references)) {
		WRITE_ONCE(binding->overstays, true);
		WRITE_ONCE(core->overstayer, binding);
		tt_call_helper(core);
	}
	return HRTIMER_NORESTART;
}

/* A thread has the core that may keep it from an owner. These two run on it, with interrupts off. */
void tt_start_grace(struct tt_core *core)
{
	hrtimer_start(&core->grace_timer, tt_timetable.grace_ns, HRTIMER_MODE_REL_PINNED_HARD);
}

void tt_end_grace(struct tt_core *core)
{
	hrtimer_try_to_cancel(&core->grace_timer);
}

static void clear_core(struct tt_core *core)
{
	struct tt_binding *evictee = xchg(&core->evictee, NULL);

	if (evictee)
		tt_evict(evictee);
	attend_to(evictee);
	tt_lower_overdue_intruders(core);
	tt_move_irq_thread_soon(core);
}

static int run_steward(void *unused)
{
	int cpu;

	while (await_call(&steward_is_called,
			  tt_any_bound() ? INSPECTION_INTERVAL : MAX_SCHEDULE_TIMEOUT)) {
		for_each_cpu(cpu, &tt_timetable.cores)
			clear_core(per_cpu_ptr(&tt_cores, cpu));
		tt_inspect_bindings();
		tt_warn_of_unknown_vcpus();
		for_each_cpu(cpu, &tt_timetable.cores)
			tt_take_back_sleepers_notices(per_cpu_ptr(&tt_cores, cpu));
	}
	return 0;
}

static void wake_steward(struct irq_work *work)
{
	struct task_struct *p = rcu_dereference_sched(steward);

	if (p && !xchg(&steward_is_called, true))
		wake_up_process(p);
}

static struct irq_work leave_raw_locks = IRQ_WORK_INIT_HARD(wake_steward);

/* From any context. */
void tt_call_steward(void)
{
	irq_work_queue(&leave_raw_locks);
}

/* For one that uses or lends its priority where no helper watches. From any context. */
void tt_demote_soon(struct tt_binding *binding)
{
	if (READ_ONCE(binding->stage) != TT_BOUND || READ_ONCE(binding->overstays))
		return;
	WRITE_ONCE(binding->overstays, true);
	tt_call_steward();
}

static void start_above_owners(struct task_struct *p)
{
	struct sched_attr attr = { .sched_policy = SCHED_FIFO, .sched_priority = TT_PRIORITY + 1 };

	WARN_ON_ONCE(sched_setattr_nocheck(p, &attr));
	wake_up_process(p);
}

int tt_start_helper(int cpu)
{
	struct tt_core *core = per_cpu_ptr(&tt_cores, cpu);
	struct task_struct *p = kthread_create_on_cpu(help_core, core, cpu, "tt_helper/%u");

	if (IS_ERR(p))
		return PTR_ERR(p);
	core->helper = p;
	start_above_owners(p);
	return 0;
}

/* And the thread that moves interrupts for it. Under the timetable's mutex, which keeps both. */
void tt_keep_steward_off_cores(void)
{
	sched_tt_keep_off_cores(rcu_dereference_protected(steward, true));
	sched_tt_keep_off_cores(irq_mover);
}

/* After a failure too, tt_stop_helpers() ends those that there are. */
int tt_start_helpers(void)
{
	struct task_struct *p;
	int cpu, err;

	for_each_cpu(cpu, &tt_timetable.cores) {
		err = tt_start_helper(cpu);
		if (err)
			return err;
	}
	p = tt_create_irq_mover();
	if (IS_ERR(p))
		return PTR_ERR(p);
	irq_mover = p;
	start_above_owners(p);
	sched_tt_keep_off_cores(p);

	p = kthread_create(run_steward, NULL, "tt_steward");
	if (IS_ERR(p))
		return PTR_ERR(p);
	start_above_owners(p);
	sched_tt_keep_off_cores(p);
	tt_timetable.has_other_cpus = !cpumask_intersects(&p->cpus_mask, &tt_timetable.cores);
	rcu_assign_pointer(steward, p);
	return 0;
}

void tt_stop_helpers(void)
{
	struct task_struct *p = rcu_replace_pointer(steward, NULL, true);
	int cpu;

	if (p)
		kthread_stop(p);
	tt_put_irq_threads_back();
	irq_work_sync(&leave_raw_locks);
	steward_is_called = false;
	for_each_cpu(cpu, &tt_timetable.cores) {
		struct tt_core *core = per_cpu_ptr(&tt_cores, cpu);

		if (core->helper) {
			/* It has to run to end, and nothing holds a hog back there any more. */
			sched_tt_keep_off_cores(core->helper);
			kthread_stop(core->helper);
		}
		core->helper = NULL;
		core->helper_is_called = false;
		attend_to(xchg(&core->overstayer, NULL));
		attend_to(xchg(&core->evictee, NULL));
	}
}

void __init tt_helpers_init(struct tt_core *core)
{
	hrtimer_setup(&core->grace_timer, grace_is_over, CLOCK_MONOTONIC,
		      HRTIMER_MODE_REL_PINNED_HARD);
}

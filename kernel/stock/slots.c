// SPDX-License-Identifier: GPL-2.0-only
/*
 * The slot clock of the TT cores, and who owns each.
 *
 * As in the class, boundaries are absolute, and the timer is set only for those at which
 * a turn ends.
 */
#include "internal.h"

#include <asm/irq_regs.h>
#include <linux/cpu.h>

#include "compat.h"

#define GRACE_PARTS_OF_GRAIN 16
#define SHORTEST_GRACE_NS (20 * NSEC_PER_USEC)

struct tt_timetable tt_timetable __read_mostly;
DEFINE_PER_CPU(struct tt_core, tt_cores);
static DEFINE_MUTEX(timetable_mutex);

static ktime_t start_of(u64 slot)
{
	return tt_timetable.epoch + slot * tt_timetable.slot_ns;
}

static u64 slot_at(ktime_t time, u64 *late_ns)
{
	return div64_u64_rem(time - tt_timetable.epoch, tt_timetable.slot_ns, late_ns);
}

void sched_tt_ask_again(int cpu)
{
	struct tt_core *core = per_cpu_ptr(&tt_cores, cpu);

	guard(preempt)();
	/* A call to this CPU would be made at once, under the caller's locks. */
	if (cpu == smp_processor_id())
		irq_work_queue(&core->asked_here);
	else if (!xchg(&core->is_asked, true))
		smp_call_function_single_async(cpu, &core->asked_from_afar);
}
EXPORT_SYMBOL_GPL(sched_tt_ask_again);

static __always_inline void set_owner(struct tt_core *core, struct tt_binding *owner)
{
	struct tt_binding *former = core->owner;

	lockdep_assert_held(&core->lock);
	if (former && core->waiting_since)
		tt_owner_stops_waiting(core);
	WRITE_ONCE(core->owner, owner);
	if (former)
		tt_close_gate(former);
}

/* Makes this core @binding's, for a turn that lasts until @end. */
static void claim(struct tt_core *core, struct tt_binding *binding, ktime_t end)
{
	int cpu;

	WRITE_ONCE(binding->cpu, core->cpu);
	/* The claim is made before the time and the held timer are read. See watch_alarm(). */
	smp_mb();
	if (ktime_get() < end)
		return;
	/* This core stood still, and may have taken the thread from one with a newer turn. */
	for_each_cpu(cpu, &tt_timetable.cores)
		sched_tt_ask_again(cpu);
}

static __always_inline struct tt_binding *binding_of_task(struct sched_tt_task *task)
{
	/* Pairs with the release in publish(). */
	struct task_struct *p = task ? smp_load_acquire(&task->thread) : NULL;
	struct tt_binding *binding = p ? tt_binding_of(p) : NULL;

	/* The thread may have gone over to another task since. */
	return binding && binding->task == task ? binding : NULL;
}

/* A thread that is interrupted in user space or in its guest goes straight to its gate. */
static __always_inline bool is_about_to_leave_kernel(void)
{
	struct pt_regs *regs = get_irq_regs();

	return (regs && user_mode(regs)) ||
	       (tt_has_vcpu_loaded(current) && tt_interrupt_ended_guest());
}

static __always_inline void change_owner(struct tt_core *core, struct tt_binding *owner)
{
	struct tt_binding *former = core->owner;

	set_owner(core, owner);
	if (!former)
		return;
	/* An intruder would otherwise keep it from reaching the gate. */
	core->release_at_switch = former->thread == current;
	if (unlikely(READ_ONCE(former->thread->pi_blocked_on)))
		tt_demote_soon(former);
}

/* The interrupted thread is not the owner, whose turn began at @start, @late_ns ago. */
static __always_inline void make_way(struct tt_core *core, ktime_t start, u64 late_ns)
{
	bool outranks = tt_outranks_owner(current), on_time = late_ns <= tt_timetable.grace_ns;
	bool is_bound = outranks && (core->release_at_switch || tt_binding_of(current));
	bool leaves = outranks && is_about_to_leave_kernel();

	/* The usual dispatch, which nothing can prolong. */
	if (likely(on_time && (!outranks || (is_bound && leaves))))
		return;
	if (outranks && !leaves && (is_bound || tt_can_be_lowered(current)) &&
	    !hrtimer_is_queued(&core->grace_timer))
		tt_start_grace(core);
	if (!tt_owner_wants_core(core))
		return;
	tt_owner_waits(core, start, is_bound || !outranks);
	if (outranks)
		tt_hold_if_barred(core, current);
}

/* Gives the core to whom it belongs @now, and returns when that ends. Interrupts are off. */
static __always_inline ktime_t follow_timetable(struct tt_core *core, ktime_t now, bool at_boundary)
{
	u64 into_slot_ns, until, slot = slot_at(now, &into_slot_ns);
	u64 late_ns = at_boundary ? now - hrtimer_get_expires(&core->timer) : 0;
	struct sched_tt_task *task;
	struct tt_binding *owner;

	late_ns = tt_lateness_within_grain(late_ns, tt_timetable.grain_ns);
	raw_spin_lock(&core->lock);
	task = tt_timetable.manager->task_for_slot(core->cpu, slot, into_slot_ns, &until);
	core->task = task == SCHED_TT_HOUSEKEEPING ? NULL : task;
	owner = binding_of_task(core->task);
	if (owner && unlikely(READ_ONCE(owner->cpu) != core->cpu))
		claim(core, owner, start_of(until));
	if (owner != core->owner)
		change_owner(core, owner);
	if (!owner || owner->thread != current)
		make_way(core, now - late_ns, late_ns);
	core->real_time_barred_until = 0;
	if (unlikely(task == SCHED_TT_HOUSEKEEPING))
		tt_bar_real_time(core, now, start_of(until));
	raw_spin_unlock(&core->lock);

	if (owner && READ_ONCE(owner->held_timer)) {
		guard(raw_spinlock)(&owner->lock);
		tt_release_timer(owner, start_of(until));
	}
	if (owner && likely(tt_is_in_order(owner)))
		tt_wake_if_parked(owner);
	else if (owner)
		tt_call_helper(core);
	if (unlikely(!list_empty(&core->intruders)) && !core->release_at_switch)
		tt_release_an_intruder(core);
	return start_of(until);
}

static enum hrtimer_restart slot_boundary(struct hrtimer *timer)
{
	struct tt_core *core = container_of(timer, struct tt_core, timer);
	ktime_t now = core->fired_at, end = follow_timetable(core, now, true);

	if (unlikely(end - now < SHORTEST_GRACE_NS) && tt_timetable.slot_ns < tt_timetable.grain_ns)
		end = max(end, tt_earliest_next_interrupt(now, tt_timetable.grain_ns));
	hrtimer_set_expires(timer, end);
	return HRTIMER_RESTART;
}

static void set_timer(struct tt_core *core, ktime_t time)
{
	hrtimer_start(&core->timer, time, HRTIMER_MODE_ABS_PINNED_HARD);
}

static bool has_begun(struct tt_core *core, ktime_t now)
{
	return READ_ONCE(core->follows) && now >= tt_timetable.first_boundary;
}

static void ask_manager_again(struct irq_work *work)
{
	struct tt_core *core = this_cpu_ptr(&tt_cores);
	ktime_t now = ktime_get();

	if (has_begun(core, now))
		set_timer(core, follow_timetable(core, now, false));
}

static void answer_call(void *core)
{
	/* A change that comes after the manager's answer makes another call. */
	smp_store_mb(((struct tt_core *)core)->is_asked, false);
	ask_manager_again(NULL);
}

/* For the thread itself, on its way into the gate. */
void tt_end_job(struct tt_binding *binding)
{
	struct tt_core *core;
	u64 until;

	guard(irq)();
	core = this_cpu_ptr(&tt_cores);
	scoped_guard(raw_spinlock, &core->lock) {
		if (core->owner != binding ||
		    !tt_timetable.manager->job_done(core->cpu, core->task, &until))
			return;
		core->task = NULL;
		/* Not set_owner(), which would queue the gate once more. */
		WRITE_ONCE(core->owner, NULL);
		core->release_at_switch = true;
	}
	/* A boundary that has passed meanwhile still gets its question. */
	if (ktime_get() < hrtimer_get_expires(&core->timer))
		set_timer(core, start_of(until));
}

/* A core whose turn for @task began before it had a thread must still let that thread in. */
void tt_announce_thread(struct sched_tt_task *task)
{
	int cpu;

	for_each_cpu(cpu, &tt_timetable.cores) {
		struct tt_core *core = per_cpu_ptr(&tt_cores, cpu);

		guard(raw_spinlock_irq)(&core->lock);
		if (core->task == task)
			sched_tt_ask_again(cpu);
	}
}

/* Its task must have no thread by now, so that no core makes it the owner again. */
void tt_forget_binding(struct tt_binding *binding)
{
	int cpu;

	for_each_cpu(cpu, &tt_timetable.cores) {
		struct tt_core *core = per_cpu_ptr(&tt_cores, cpu);

		guard(raw_spinlock_irq)(&core->lock);
		if (core->owner != binding)
			continue;
		set_owner(core, NULL);
		if (!list_empty(&core->intruders))
			sched_tt_ask_again(cpu);
	}
}

void tt_forget_task(struct sched_tt_task *task)
{
	int cpu;

	for_each_cpu(cpu, &tt_timetable.cores) {
		struct tt_core *core = per_cpu_ptr(&tt_cores, cpu);

		guard(raw_spinlock_irq)(&core->lock);
		if (core->task == task)
			core->task = NULL;
	}
}

void __init tt_slots_init(struct tt_core *core)
{
	hrtimer_setup(&core->timer, slot_boundary, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_PINNED_HARD);
	core->asked_here = IRQ_WORK_INIT_HARD(ask_manager_again);
	INIT_CSD(&core->asked_from_afar, answer_call, core);
}

static void start_here(void *first_slot)
{
	struct tt_core *core = this_cpu_ptr(&tt_cores);

	WRITE_ONCE(core->running, current);
	WRITE_ONCE(core->follows, true);
	set_timer(core, start_of(*(u64 *)first_slot));
}

/* As an interrupt on the core itself, this cannot overlap the others that set its timers. */
static void stop_here(void *unused)
{
	struct tt_core *core = this_cpu_ptr(&tt_cores);

	scoped_guard(raw_spinlock, &core->lock) {
		WRITE_ONCE(core->follows, false);
		core->task = NULL;
		core->real_time_barred_until = 0;
	}
	hrtimer_try_to_cancel(&core->timer);
	hrtimer_try_to_cancel(&core->bar_timer);
	tt_end_grace(core);
}

static void detach_manager(void)
{
	tt_stop_helpers();
	cpumask_clear(&tt_timetable.cores);
	tt_timetable.manager = NULL;
	cpu_hotplug_enable();
}

int sched_tt_start(const struct sched_tt_manager *manager, const struct cpumask *cores,
		   ktime_t epoch, u64 slot_ns, u64 first_slot)
{
	int err = -EINVAL;

	guard(mutex)(&timetable_mutex);
	if (tt_timetable.manager)
		return -EBUSY;
	/* A module's veto would come only after Linux has moved the core's threads away. */
	cpu_hotplug_disable();
	tt_timetable.manager = manager;
	tt_timetable.epoch = epoch;
	tt_timetable.slot_ns = slot_ns;
	tt_timetable.first_boundary = start_of(first_slot);
	tt_timetable.grain_ns = sched_tt_grain_ns(slot_ns);
	tt_timetable.grace_ns =
		max_t(u64, tt_timetable.grain_ns / GRACE_PARTS_OF_GRAIN, SHORTEST_GRACE_NS);
	if (slot_ns && !cpumask_empty(cores) && cpumask_subset(cores, cpu_active_mask)) {
		cpumask_copy(&tt_timetable.cores, cores);
		err = tt_start_helpers();
	}
	if (err) {
		detach_manager();
		return err;
	}
	on_each_cpu_mask(cores, start_here, &first_slot, true);
	tt_allow_binding();
	return 0;
}
EXPORT_SYMBOL_GPL(sched_tt_start);

int sched_tt_add_core(int cpu, u64 slot)
{
	int err;

	guard(mutex)(&timetable_mutex);
	err = tt_may_add_core(cpu, &tt_timetable.cores) ? tt_start_helper(cpu) : -EINVAL;
	if (err)
		return err;
	cpumask_set_cpu(cpu, &tt_timetable.cores);
	tt_keep_steward_off_cores();
	smp_call_function_single(cpu, start_here, &slot, true);
	return 0;
}
EXPORT_SYMBOL_GPL(sched_tt_add_core);

void sched_tt_stop(void)
{
	int cpu;

	guard(mutex)(&timetable_mutex);
	tt_unbind_all();
	on_each_cpu_mask(&tt_timetable.cores, stop_here, NULL, true);
	for_each_cpu(cpu, &tt_timetable.cores)
		tt_release_all_intruders(per_cpu_ptr(&tt_cores, cpu));
	detach_manager();
}
EXPORT_SYMBOL_GPL(sched_tt_stop);

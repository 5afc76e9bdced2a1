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

#define GRACE_PARTS_OF_SLOT 16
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
	core->owner_is_early = false;
	if (former)
		tt_close_gate(former);
}

void tt_set_owner(struct tt_core *core, struct tt_binding *owner)
{
	set_owner(core, owner);
}

/* Makes this core @binding's, for a turn that lasts until @end. */
static void claim(struct tt_core *core, struct tt_binding *binding, ktime_t end)
{
	int cpu;

	WRITE_ONCE(binding->cpu, core->cpu);
	/* The claim is made before the time is read. */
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

/* A thread that is interrupted in user space goes straight to its gate. */
static bool interrupted_in_user_space(void)
{
	struct pt_regs *regs = get_irq_regs();

	return regs && user_mode(regs);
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
	bool outranks = tt_outranks_owner(current);
	bool is_bound = outranks && tt_binding_of(current);

	if (is_bound && !interrupted_in_user_space() && !hrtimer_is_queued(&core->grace_timer))
		tt_start_grace(core);
	if (likely(!outranks && late_ns <= tt_timetable.grace_ns) || !tt_owner_wants_core(core))
		return;
	tt_owner_waits(core, start, is_bound || !outranks);
	if (outranks)
		tt_hold_if_barred(core, current);
}

/* Gives the core to whom it belongs now, and returns when that ends. Interrupts are off. */
static __always_inline ktime_t follow_timetable(struct tt_core *core, bool at_boundary)
{
	ktime_t now = ktime_get();
	u64 late_ns, until, slot = slot_at(now, &late_ns);
	struct sched_tt_task *task;
	struct tt_binding *owner;

	raw_spin_lock(&core->lock);
	task = tt_timetable.manager->task_for_slot(core->cpu, slot, late_ns, &until);
	core->housekeeping = task == SCHED_TT_HOUSEKEEPING;
	core->task = core->housekeeping ? NULL : task;
	owner = binding_of_task(core->task);
	if (unlikely(core->owner_is_early)) {
		core->owner_is_early = !core->task && slot <= core->early_slot;
		owner = core->owner_is_early ? core->owner : owner;
		until = core->owner_is_early ? slot + 1 : until;
	}
	if (owner && unlikely(READ_ONCE(owner->cpu) != core->cpu))
		claim(core, owner, start_of(until));
	if (owner != core->owner)
		change_owner(core, owner);
	if (!owner || owner->thread != current)
		make_way(core, now - at_boundary * late_ns, at_boundary * late_ns);
	core->real_time_barred_until = 0;
	if (unlikely(core->housekeeping))
		tt_bar_real_time(core, now - late_ns, now);
	raw_spin_unlock(&core->lock);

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

	hrtimer_set_expires(timer, follow_timetable(core, true));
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

	if (has_begun(core, ktime_get()))
		set_timer(core, follow_timetable(core, false));
}

static void answer_call(void *core)
{
	/* A change that comes after the manager's answer makes another call. */
	smp_store_mb(((struct tt_core *)core)->is_asked, false);
	ask_manager_again(NULL);
}

/* The answer may be stale. With interrupts off, RCU keeps the thread that ran. */
static bool housekeeping_has_work(struct tt_core *core)
{
	return core->housekeeping &&
	       (!list_empty(&core->intruders) || !is_idle_task(READ_ONCE(core->running)));
}

/* Lets a thread that has just woken have the rest of a slot that is nobody's. */
void tt_start_early(struct tt_binding *binding)
{
	struct tt_core *core = per_cpu_ptr(&tt_cores, READ_ONCE(binding->cpu));
	ktime_t now = ktime_get();
	u64 late_ns;

	lockdep_assert_held(&binding->lock);
	guard(raw_spinlock)(&core->lock);
	if (!has_begun(core, now) || core->task || core->owner || housekeeping_has_work(core))
		return;
	tt_set_owner(core, binding);
	core->owner_is_early = true;
	core->early_slot = slot_at(now, &late_ns);
	/* The timer has to end it at the next boundary. */
	sched_tt_ask_again(core->cpu);
}

/* For the thread itself, on its way into the gate. */
void tt_end_job(struct tt_binding *binding)
{
	struct tt_core *core;
	u64 until;

	guard(irq)();
	core = this_cpu_ptr(&tt_cores);
	scoped_guard(raw_spinlock, &core->lock) {
		if (core->owner != binding || core->owner_is_early ||
		    !tt_timetable.manager->job_done(core->cpu, core->task, &until))
			return;
		core->task = NULL;
		/* Not tt_set_owner(), which would queue the gate once more. */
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
		tt_set_owner(core, NULL);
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

static void start_here(void *unused)
{
	struct tt_core *core = this_cpu_ptr(&tt_cores);

	WRITE_ONCE(core->running, current);
	WRITE_ONCE(core->follows, true);
	set_timer(core, tt_timetable.first_boundary);
}

/* As an interrupt on the core itself, this cannot overlap the others that set its timers. */
static void stop_here(void *unused)
{
	struct tt_core *core = this_cpu_ptr(&tt_cores);

	scoped_guard(raw_spinlock, &core->lock) {
		WRITE_ONCE(core->follows, false);
		core->task = NULL;
		core->housekeeping = false;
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
	tt_timetable.grace_ns = max_t(u64, slot_ns / GRACE_PARTS_OF_SLOT, SHORTEST_GRACE_NS);
	if (slot_ns && !cpumask_empty(cores) && cpumask_subset(cores, cpu_active_mask)) {
		cpumask_copy(&tt_timetable.cores, cores);
		err = tt_start_helpers();
	}
	if (err) {
		detach_manager();
		return err;
	}
	on_each_cpu_mask(cores, start_here, NULL, true);
	tt_allow_binding();
	return 0;
}
EXPORT_SYMBOL_GPL(sched_tt_start);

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

// SPDX-License-Identifier: GPL-2.0-only
/*
 * Watches wake-ups and context switches, through their tracepoints and so under a runqueue lock.
 *
 * The manager hears when a bound thread wakes and sleeps. On a TT core, whoever runs in the
 * owner's place is made to give way.
 */
#include "internal.h"

void tt_report_awake(struct tt_binding *binding)
{
	lockdep_assert_held(&binding->lock);
	if (binding->stage != TT_BOUND || binding->awake)
		return;
	WRITE_ONCE(binding->awake, true);
	binding->runtime_at_wake_up = READ_ONCE(binding->thread->se.sum_exec_runtime);
	tt_timetable.manager->wakes(binding->task);
}

void tt_report_asleep(struct tt_binding *binding, ktime_t alarm)
{
	u64 runtime = READ_ONCE(binding->thread->se.sum_exec_runtime);

	lockdep_assert_held(&binding->lock);
	if (binding->stage != TT_BOUND || !binding->awake)
		return;
	WRITE_ONCE(binding->awake, false);
	tt_timetable.manager->sleeps(binding->task, runtime - binding->runtime_at_wake_up, alarm);
}

static void owner_wakes(struct tt_binding *binding)
{
	struct tt_core *core = per_cpu_ptr(&tt_cores, READ_ONCE(binding->cpu));

	guard(raw_spinlock_irqsave)(&core->lock);
	if (core->owner != binding)
		return;
	/* Elsewhere, this is not the runqueue lock that keeps core->running alive. */
	if (task_cpu(binding->thread) != core->cpu || !tt_is_in_order(binding)) {
		tt_owner_waits(core, ktime_get(), true);
		sched_tt_ask_again(core->cpu);
	} else if (tt_outranks_owner(core->running)) {
		tt_owner_waits(core, ktime_get(), false);
		tt_hold_if_barred(core, core->running);
		/* Only the core itself can start a grace, and the last one may be over. */
		if (!hrtimer_is_queued(&core->grace_timer) && !(core->running->flags & PF_KTHREAD))
			sched_tt_ask_again(core->cpu);
	}
}

static noinline void wakes_from_own_sleep(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;

	scoped_guard(raw_spinlock_irqsave, &binding->lock) {
		tt_release_timer(binding, KTIME_MAX);
		tt_report_awake(binding);
	}
	/* One that is woken before it has slept waits for no switch. */
	if (tt_is_owner(binding) && READ_ONCE(per_cpu(tt_cores, task_cpu(p)).running) != p)
		owner_wakes(binding);
}

void tt_on_wake_up(void *unused, struct task_struct *p)
{
	struct tt_binding *binding = tt_binding_of(p);

	if (!binding) {
		if ((p->flags & PF_KTHREAD) && p->rt_priority)
			tt_on_kernel_thread_wake_up(p);
		return;
	}
	if (unlikely(__fatal_signal_pending(p)))
		tt_unbind_soon(binding);
	if (!READ_ONCE(binding->parked)) {
		wakes_from_own_sleep(binding);
	} else if (READ_ONCE(binding->held_timer)) {
		guard(raw_spinlock_irqsave)(&binding->lock);
		tt_release_timer(binding, KTIME_MAX);
	}
}

/* Has @p, which runs, been given or lent more than this module gives? */
static bool has_risen_above_owner(struct task_struct *p, struct tt_binding *binding)
{
	return tt_outranks_owner(p) && (!binding || (p->pi_top_task && !tt_is_owner(binding)));
}

/*
 * Between the owner's wake-up and Linux's pick, the running thread can be raised or the owner
 * lowered. No switch then follows that would show it. This may be an exception.
 */
void tt_on_new_priority(struct task_struct *p)
{
	struct tt_core *core = per_cpu_ptr(&tt_cores, task_cpu(p));
	struct tt_binding *binding;

	if (!READ_ONCE(core->follows))
		return;
	binding = tt_binding_of(p);
	if (READ_ONCE(core->running) == p ?
		    has_risen_above_owner(p, binding) :
		    binding && READ_ONCE(core->owner) == binding && !tt_outranks_owner(p))
		sched_tt_ask_again(core->cpu);
}

/* The thread may have to wake in a turn that has begun already, here or on another core. */
static void watch_alarm(struct tt_core *core, struct tt_binding *binding, ktime_t alarm)
{
	int cpu;

	/* Pairs with the barrier in claim(). */
	smp_mb();
	cpu = READ_ONCE(binding->cpu);
	if (cpu != core->cpu || (tt_is_owner(binding) && alarm < hrtimer_get_expires(&core->timer)))
		sched_tt_ask_again(cpu);
}

static noinline void goes_to_sleep(struct tt_core *core, struct task_struct *p)
{
	struct tt_binding *binding = tt_binding_of(p);
	ktime_t alarm = 0;

	if (!binding)
		return;
	if (binding->parked) {
		if (tt_has_vcpu_loaded(p))
			tt_hold_parked_timer(binding);
		return;
	}
	if (!tt_waits_for_spinlock(p) && !(READ_ONCE(p->pi_blocked_on) && tt_is_owner(binding))) {
		guard(raw_spinlock)(&binding->lock);
		alarm = tt_hold_timer(binding);
		tt_report_asleep(binding, alarm);
		if (READ_ONCE(p->pi_blocked_on))
			tt_demote_soon(binding);
	}
	if (alarm)
		watch_alarm(core, binding, alarm);

	guard(raw_spinlock)(&core->lock);
	if (core->owner == binding)
		core->release_at_switch = true;
}

/* A waiter's turn serves the lock's holder. With none here to use it, the waiter is asleep. */
static void end_idle_lock_wait(struct tt_binding *owner, struct task_struct *next)
{
	struct task_struct *p = owner->thread;

	if (!READ_ONCE(p->pi_blocked_on) || tt_outranks_owner(next))
		return;
	guard(raw_spinlock)(&owner->lock);
	/* Its wake-up sets the state first, and then reports under this lock. */
	if (!task_is_running(p) && !READ_ONCE(p->on_rq) && !tt_waits_for_spinlock(p))
		tt_report_asleep(owner, 0);
}

static void another_comes(struct tt_core *core, struct task_struct *prev, struct task_struct *next)
{
	bool helper_is_at_it = prev == core->helper || next == core->helper;

	lockdep_assert_held(&core->lock);
	if (tt_owner_wants_core(core)) {
		tt_owner_waits(core, ktime_get(), helper_is_at_it && prev != core->owner->thread);
		if (!tt_is_in_order(core->owner) && !helper_is_at_it)
			sched_tt_ask_again(core->cpu);
	}
	if (tt_binding_of(next) || (tt_can_be_lowered(next) && tt_owner_wants_core(core)))
		tt_start_grace(core);
	tt_hold_if_barred(core, next);
}

static noinline void note_switch(struct tt_core *core, struct task_struct *prev,
				 struct task_struct *next)
{
	guard(raw_spinlock)(&core->lock);
	if (core->release_at_switch && !list_empty(&core->intruders) && !tt_owner_wants_core(core))
		sched_tt_ask_again(core->cpu);
	if (!core->owner || core->owner->thread != next)
		another_comes(core, prev, next);
	else if (core->waiting_since)
		tt_owner_stops_waiting(core);
}

void tt_on_switch(void *unused, bool preempt, struct task_struct *prev, struct task_struct *next,
		  unsigned int prev_state)
{
	struct tt_core *core = this_cpu_ptr(&tt_cores);
	struct tt_binding *owner;

	if (!preempt && !task_is_running(prev))
		goes_to_sleep(core, prev);
	if (!core->follows) {
		struct tt_binding *astray = tt_binding_of(next);

		if (unlikely(astray))
			tt_demote_soon(astray);
		return;
	}
	WRITE_ONCE(core->running, next);
	if (unlikely(hrtimer_is_queued(&core->grace_timer)))
		tt_end_grace(core);
	/* An undisturbed dispatch takes no lock and reads no clock here. */
	owner = READ_ONCE(core->owner);
	if (!owner || owner->thread != next || READ_ONCE(core->waiting_since))
		note_switch(core, prev, next);
	if (owner && unlikely(owner->thread != next))
		end_idle_lock_wait(owner, next);
	core->release_at_switch = false;
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps a bound thread's timer from firing in the turns of others. That is the timer of a timed
 * sleep, or else its vCPU's APIC timer.
 *
 * The timer leaves Linux's queue as the thread falls asleep, and its expiry is the alarm that the
 * manager is told. It goes back when it is due in a turn of the thread's, or if something else
 * wakes the thread. It stays valid until then, since a wake-up passes here before the thread runs.
 *
 * A module does not hear when the wall clock is set, so only timers on CLOCK_MONOTONIC are held.
 */
#include "internal.h"

#include <linux/sched/task_stack.h>
/* Later versions define struct hrtimer_clock_base there. */
#ifdef HAS_HRTIMER_BASES_H
#include <linux/hrtimer_bases.h>
#endif

#include "compat.h"

enum hrtimer_restart (*tt_wake_sleeper)(struct hrtimer *timer) __ro_after_init;

static struct tt_binding *sleeper_of(struct hrtimer *timer)
{
	return tt_binding_of(READ_ONCE(container_of(timer, struct hrtimer_sleeper, timer)->task));
}

void __tt_on_timer_queued(struct hrtimer *timer)
{
	struct tt_binding *binding = sleeper_of(timer);

	if (binding)
		WRITE_ONCE(binding->sleep_timer, timer);
}

void __tt_on_timer_dequeued(struct hrtimer *timer)
{
	struct tt_binding *binding = sleeper_of(timer);

	if (binding && READ_ONCE(binding->sleep_timer) == timer)
		WRITE_ONCE(binding->sleep_timer, NULL);
}

/* A later Linux may dequeue a timer unseen, and the stack frame that held it may then be gone. */
static bool is_own_live_timer(struct hrtimer *timer)
{
	return object_is_on_stack(timer) && timer->function == tt_wake_sleeper &&
	       READ_ONCE(container_of(timer, struct hrtimer_sleeper, timer)->task) == current &&
	       hrtimer_is_queued(timer);
}

static bool hold(struct tt_binding *binding, struct hrtimer *timer)
{
	lockdep_assert_held(&binding->lock);
	if (binding->stage != TT_BOUND || READ_ONCE(binding->cpu) != smp_processor_id() ||
	    timer->is_soft || READ_ONCE(timer->base)->clockid != CLOCK_MONOTONIC ||
	    hrtimer_get_expires(timer) > TT_LATEST_EXPIRY || hrtimer_try_to_cancel(timer) != 1)
		return false;
	WRITE_ONCE(binding->held_timer, timer);
	if (timer->function != tt_wake_sleeper)
		WRITE_ONCE(binding->vcpu_timer, timer);
	return true;
}

/* For the thread itself, as it falls asleep. Returns the alarm, or 0. */
ktime_t tt_hold_timer(struct tt_binding *binding)
{
	struct hrtimer *timer = READ_ONCE(binding->sleep_timer);

	if (!timer || !is_own_live_timer(timer))
		timer = tt_loaded_vcpus_timer();
	if (!timer || !binding->awake || !tt_is_in_order(binding))
		return 0;
	/* Others may be waiting for a lock that it holds. */
	if (!(READ_ONCE(current->__state) & TASK_INTERRUPTIBLE) ||
	    !RB_EMPTY_ROOT(&current->pi_waiters.rb_root) || !hold(binding, timer))
		return 0;
	return max_t(ktime_t, hrtimer_get_expires(timer), 1);
}

/* The same in the gate, where it needs no alarm. */
void tt_hold_parked_timer(struct tt_binding *binding)
{
	struct hrtimer *timer = tt_loaded_vcpus_timer();

	if (timer && hrtimer_is_queued(timer)) {
		guard(raw_spinlock)(&binding->lock);
		hold(binding, timer);
	}
}

/* Gives a held timer back to Linux, if it expires @before that time. */
void tt_release_timer(struct tt_binding *binding, ktime_t before)
{
	struct hrtimer *timer = binding->held_timer;
	enum hrtimer_mode mode = HRTIMER_MODE_ABS_PINNED;

	lockdep_assert_held(&binding->lock);
	if (!timer || hrtimer_get_expires(timer) >= before)
		return;
	WRITE_ONCE(binding->held_timer, NULL);
	hrtimer_start_expires(timer, timer->is_hard ? mode | HRTIMER_MODE_HARD : mode);
}

/* Without the fix for CVE-2025-71104, KVM makes up for all lost ticks in a single interrupt. */
void tt_release_overdue_timer(struct tt_binding *binding)
{
	if (!READ_ONCE(binding->held_timer))
		return;
	guard(raw_spinlock_irq)(&binding->lock);
	if (binding->held_timer && binding->held_timer->function != tt_wake_sleeper)
		tt_release_timer(binding, ktime_get() - NSEC_PER_SEC);
}

/* Returns whether @timer is known to be the thread's. */
static bool wake_if_halted_with(struct tt_binding *binding, struct hrtimer *timer)
{
	const void *known = READ_ONCE(binding->vcpu_timer);

	if (known && known != timer)
		return false;
	if (!READ_ONCE(binding->awake) && tt_has_vcpu_loaded(binding->thread)) {
		/* It may have halted before it could hand a timer in. That is worth one wake-up. */
		cmpxchg(&binding->vcpu_timer, NULL, ERR_PTR(-ENOENT));
		wake_up_process(binding->thread);
	}
	return known;
}

/*
 * KVM lets a vCPU sleep on if it has masked its timer, and a periodic one would then fire for ever.
 * A thread that is woken hands the timer in again.
 */
void tt_on_vcpu_timer_expiry(struct hrtimer *timer)
{
	struct tt_core *core = this_cpu_ptr(&tt_cores);
	struct tt_binding *binding;

	guard(rcu)();
	binding = READ_ONCE(core->owner);
	if (!READ_ONCE(core->follows) || (binding && wake_if_halted_with(binding, timer)) ||
	    tt_loaded_vcpus_timer() == timer)
		return;
	list_for_each_entry_rcu(binding, &tt_all_bindings, among_all) {
		if (wake_if_halted_with(binding, timer))
			return;
	}
}

void __init tt_alarms_init(void)
{
	struct hrtimer_sleeper sample;

	hrtimer_setup_sleeper_on_stack(&sample, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	tt_wake_sleeper = sample.timer.function;
	destroy_hrtimer_on_stack(&sample.timer);
}

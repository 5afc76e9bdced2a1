/* SPDX-License-Identifier: GPL-2.0-only */
/* What signals, exit, locks, interrupts and timers tell SCHED_TT, and ask of it. */
#ifndef _LINUX_SCHED_TT_HOOKS_H
#define _LINUX_SCHED_TT_HOOKS_H

#include <linux/cleanup.h>
#include <linux/ktime.h>
#include <linux/percpu.h>
#include <linux/sched.h>

struct clock_event_device;
struct hrtimer;

static inline bool sched_tt_pin(void)
{
	if (likely(!tt_prio(current->prio)))
		return false;
	migrate_disable();
	return true;
}

static inline void sched_tt_unpin(bool pinned)
{
	if (unlikely(pinned))
		migrate_enable();
}

/* A TT thread whose slot ends under this guard is parked only after it. */
DEFINE_CLASS(sched_tt_unbroken, bool, sched_tt_unpin(_T), sched_tt_pin(), void)

#ifdef CONFIG_SCHED_CLASS_TT

void sched_tt_exit(void);
void sched_tt_signal_sent(int sig, struct task_struct *p);
void sched_tt_signal_wake_up(struct task_struct *p);
void sched_tt_clock_was_set(void);
void __sched_tt_locks_changed(struct task_struct *p);
void __sched_tt_irq_enter(void);
void __sched_tt_irq_exit(void);
bool __sched_tt_outside_slot(void);
/* Is this CPU a TT core? With preemption off. */
bool sched_tt_on_core(void);
/* The CPU whose queue is to take a disk request that is made on @cpu. */
int sched_tt_cpu_for_io(int cpu);
/* Is @p kept from running by a slot's owner? If so, the scheduler runs before it does. */
bool sched_tt_waits_behind_owner(struct task_struct *p);

DECLARE_PER_CPU(ktime_t, sched_tt_expires);
DECLARE_PER_CPU(ktime_t, sched_tt_true_boundary);
DECLARE_PER_CPU(bool, sched_tt_only_switched);
bool __sched_tt_goes_first(ktime_t expires, bool force);
bool __sched_tt_clock_event(struct clock_event_device *device);
void __sched_tt_leaves_kernel(void);

/* When this CPU's slot timer expires, or KTIME_MAX. With interrupts off, like the next four. */
static inline ktime_t sched_tt_next_event(void)
{
	return __this_cpu_read(sched_tt_expires);
}

/* Is the clock event device to be set for the slot timer instead of @expires? */
static inline bool sched_tt_goes_first(ktime_t expires, bool force)
{
	return sched_tt_next_event() < expires && __sched_tt_goes_first(expires, force);
}

/* @device was set for @time. Returns true if that was for the slot timer alone, which has run. */
static inline bool sched_tt_clock_event(struct clock_event_device *device, ktime_t time)
{
	return time >= sched_tt_next_event() && __sched_tt_clock_event(device);
}

/* Did the interrupt that is ending run nothing but the slot timer? Forgets the answer. */
static inline bool sched_tt_irq_only_switched(void)
{
	bool answer = __this_cpu_read(sched_tt_only_switched);

	__this_cpu_write(sched_tt_only_switched, false);
	return answer;
}

/* For user space or a guest. */
static __always_inline void sched_tt_leaves_kernel(void)
{
	if (unlikely(__this_cpu_read(sched_tt_true_boundary)))
		__sched_tt_leaves_kernel();
}

static inline void sched_tt_locks_changed(struct task_struct *p)
{
	if (unlikely(tt_prio(p->prio)))
		__sched_tt_locks_changed(p);
}

/* Under pi_lock, before pi_blocked_on is set. */
static inline void sched_tt_will_wait(struct task_struct *p, bool for_futex)
{
	WRITE_ONCE(p->tt.waits_for_futex, for_futex);
}

/* The caller is about to start @timer, which only wakes it, and will cancel it afterwards. */
static inline void sched_tt_note_sleep_timer(struct hrtimer *timer)
{
	if (unlikely(tt_prio(current->prio)))
		WRITE_ONCE(current->tt.sleep_timer, timer);
}

static inline void sched_tt_forget_sleep_timer(struct task_struct *p, struct hrtimer *timer)
{
	if (unlikely(READ_ONCE(p->tt.sleep_timer) == timer))
		WRITE_ONCE(p->tt.sleep_timer, NULL);
}

/* Until the next call, only the caller uses @timer, whose expiry matters to nobody else. */
static inline void sched_tt_note_vcpu_timer(struct hrtimer *timer)
{
	WRITE_ONCE(current->tt.vcpu_timer, timer);
}

/* The same for a second timer, which may also be noted in between. */
static inline void sched_tt_note_device_timer(struct hrtimer *timer)
{
	WRITE_ONCE(current->tt.device_timer, timer);
}

static inline bool sched_tt_is_bound(struct task_struct *p)
{
	return READ_ONCE(p->policy) == SCHED_TT;
}

/* Does the caller run in the class only because of a lock? */
static inline bool sched_tt_outside_slot(void)
{
	return unlikely(tt_prio(current->prio)) && __sched_tt_outside_slot();
}

static inline void sched_tt_irq_enter(void)
{
	if (unlikely(tt_prio(current->prio)))
		__sched_tt_irq_enter();
}

static inline void sched_tt_irq_exit(void)
{
	if (unlikely(tt_prio(current->prio)))
		__sched_tt_irq_exit();
}

#else

static inline ktime_t sched_tt_next_event(void)
{
	return KTIME_MAX;
}
static inline bool sched_tt_goes_first(ktime_t expires, bool force)
{
	return false;
}
static inline bool sched_tt_clock_event(struct clock_event_device *device, ktime_t time)
{
	return false;
}
static inline bool sched_tt_irq_only_switched(void)
{
	return false;
}
static inline void sched_tt_leaves_kernel(void)
{
}
static inline void sched_tt_exit(void)
{
}
static inline void sched_tt_clock_was_set(void)
{
}
static inline void sched_tt_note_sleep_timer(struct hrtimer *timer)
{
}
static inline void sched_tt_forget_sleep_timer(struct task_struct *p, struct hrtimer *timer)
{
}
static inline void sched_tt_note_vcpu_timer(struct hrtimer *timer)
{
}
static inline void sched_tt_note_device_timer(struct hrtimer *timer)
{
}
static inline bool sched_tt_is_bound(struct task_struct *p)
{
	return false;
}
static inline int sched_tt_cpu_for_io(int cpu)
{
	return cpu;
}
static inline void sched_tt_signal_sent(int sig, struct task_struct *p)
{
}
static inline void sched_tt_signal_wake_up(struct task_struct *p)
{
}
static inline void sched_tt_locks_changed(struct task_struct *p)
{
}
static inline void sched_tt_will_wait(struct task_struct *p, bool for_futex)
{
}
static inline void sched_tt_irq_enter(void)
{
}
static inline void sched_tt_irq_exit(void)
{
}
static inline bool sched_tt_outside_slot(void)
{
	return false;
}
static inline bool sched_tt_on_core(void)
{
	return false;
}
static inline bool sched_tt_waits_behind_owner(struct task_struct *p)
{
	return false;
}

#endif

#endif /* _LINUX_SCHED_TT_HOOKS_H */

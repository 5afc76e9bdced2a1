/* SPDX-License-Identifier: GPL-2.0-only */
/* What signals, exit, locks, interrupts and timers tell SCHED_TT, and ask of it. */
#ifndef _LINUX_SCHED_TT_HOOKS_H
#define _LINUX_SCHED_TT_HOOKS_H

#include <linux/cleanup.h>
#include <linux/sched.h>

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
void __sched_tt_locks_changed(struct task_struct *p);
void __sched_tt_irq_enter(void);
void __sched_tt_irq_exit(void);
bool __sched_tt_outside_slot(void);
/* Is this CPU a TT core? With preemption off. */
bool sched_tt_on_core(void);
/* Is @p kept from running by a slot's owner? If so, the scheduler runs before it does. */
bool sched_tt_waits_behind_owner(struct task_struct *p);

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

static inline void sched_tt_exit(void)
{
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

/* SPDX-License-Identifier: GPL-2.0-only */
/* What signals, exit and locks tell SCHED_TT. */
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

static inline void sched_tt_locks_changed(struct task_struct *p)
{
	if (unlikely(tt_prio(p->prio)))
		__sched_tt_locks_changed(p);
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

#endif

#endif /* _LINUX_SCHED_TT_HOOKS_H */

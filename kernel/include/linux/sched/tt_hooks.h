/* SPDX-License-Identifier: GPL-2.0-only */
/* What signals, exit and rt-mutexes tell SCHED_TT. */
#ifndef _LINUX_SCHED_TT_HOOKS_H
#define _LINUX_SCHED_TT_HOOKS_H

#include <linux/sched.h>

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

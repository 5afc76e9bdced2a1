/* SPDX-License-Identifier: GPL-2.0-only */
/* What the two dispatchers, SCHED_TT and tt_stock.ko, must do alike. Nothing here has state. */
#ifndef _LINUX_SCHED_TT_RULES_H
#define _LINUX_SCHED_TT_RULES_H

#include <linux/cpumask.h>
#include <linux/math64.h>
#include <linux/sched/signal.h>
#include <linux/sched/tt.h>
#include <linux/timekeeping.h>
#include <uapi/linux/sched/types.h>

/* Some callers say "for ever" with a time that would overflow the manager's sums. */
#define TT_LATEST_EXPIRY (KTIME_MAX / 2)

/* Of a turn's lateness, what its owner has lost. The manager counts whole grains as missed. */
static __always_inline u64 tt_lateness_within_grain(u64 late_ns, u64 grain_ns)
{
	if (unlikely(late_ns >= grain_ns))
		div64_u64_rem(late_ns, grain_ns, &late_ns);
	return late_ns;
}

/* A core that is too slow for its turns must still have some time between their interrupts. */
static inline ktime_t tt_earliest_next_interrupt(ktime_t last_began, u64 grain_ns)
{
	ktime_t now = ktime_get();

	return now + min_t(u64, now - last_began, grain_ns);
}

static inline bool tt_waits_for_spinlock(struct task_struct *p)
{
	return READ_ONCE(p->__state) & TASK_RTLOCK_WAIT;
}

/* This misses a thread that has taken its SIGKILL and is not exiting yet. */
static inline bool tt_is_dying(struct task_struct *p)
{
	return (READ_ONCE(p->flags) & PF_EXITING) || __fatal_signal_pending(p);
}

/*
 * Under @p's signal lock. Some fatal signals become SIGKILL only once a thread has run to take
 * them: those that dump core, and any whose target has another signal pending.
 */
static inline bool tt_signal_is_fatal(int signal, struct task_struct *p)
{
	struct sighand_struct *sighand = rcu_dereference_protected(p->sighand, true);

	return signal == SIGKILL ||
	       (!siginmask(signal, SIG_KERNEL_IGNORE_MASK | SIG_KERNEL_STOP_MASK) &&
		sighand->action[signal - 1].sa.sa_handler == SIG_DFL && !p->ptrace &&
		!sigismember(&p->blocked, signal) && !sigismember(&p->real_blocked, signal));
}

/*
 * The policy that a thread gets when it is unbound. One that is to die gets no priority back,
 * with which it could starve whoever still has to send or take the signal.
 */
static inline struct sched_tt_policy tt_policy_to_give_back(struct sched_tt_policy former,
							    bool dying)
{
	return dying && former.priority ? (struct sched_tt_policy){ SCHED_NORMAL, 0 } : former;
}

/* Leaves its nice value and its slice as they are. */
static inline int tt_set_policy(struct task_struct *p, struct sched_tt_policy policy,
				bool reset_on_fork)
{
	struct sched_attr attr = {
		.sched_policy = policy.policy,
		.sched_priority = policy.priority,
		.sched_nice = task_nice(p),
		.sched_runtime = p->se.custom_slice ? p->se.slice : 0,
		.sched_flags = reset_on_fork ? SCHED_FLAG_RESET_ON_FORK : 0,
	};

	return sched_setattr_nocheck(p, &attr);
}

/* Narrows @mask to the active CPUs outside @cores, and says if any is left. */
static inline bool tt_keep_other_cpus(struct cpumask *mask, const struct cpumask *cores)
{
	cpumask_andnot(mask, mask, cores);
	return cpumask_and(mask, mask, cpu_active_mask);
}

/* With CPU hotplug held off. */
static inline bool tt_may_add_core(int cpu, const struct cpumask *cores)
{
	return (unsigned int)cpu < nr_cpu_ids && cpu_active(cpu) && !cpumask_test_cpu(cpu, cores) &&
	       !cpumask_empty(cores) && cpumask_weight(cores) + 1 < num_active_cpus();
}

#endif /* _LINUX_SCHED_TT_RULES_H */

// SPDX-License-Identifier: GPL-2.0-only
/*
 * Changes to a bound thread's policy and affinity, which wait until it is unbound.
 *
 * Nearly every real-time program sets its own priority and CPU, and gives up if that fails. So
 * calls from the thread's own process succeed, under Linux's usual permission checks. Another
 * process is told that the thread is busy. A cpuset has no way to hear a refusal.
 */
#include <uapi/linux/sched/types.h>

#include "internal.h"
#include "../autogroup.h"

static bool is_own_call(struct task_struct *p)
{
	return same_thread_group(p, current);
}

/* The policy that a call means which names none, as sched_setparam() does. */
int tt_policy_to_keep(struct task_struct *p, const struct sched_attr *attr, int policy)
{
	unsigned long flags;

	if (likely(!tt_policy(policy)) || !attr->sched_priority || !is_own_call(p))
		return policy;
	raw_spin_lock_irqsave(&p->pi_lock, flags);
	if (p->tt.task && rt_policy(p->tt.task->former.policy))
		policy = p->tt.task->former.policy;
	raw_spin_unlock_irqrestore(&p->pi_lock, flags);
	return policy;
}

/* Linux makes this check only after ours, and not at all for the change when it is unbound. */
static bool lacks_real_time_bandwidth(struct task_struct *p)
{
#ifdef CONFIG_RT_GROUP_SCHED
	return rt_bandwidth_enabled() && !task_group(p)->rt_bandwidth.rt_runtime &&
	       !task_group_is_autogroup(task_group(p));
#else
	return false;
#endif
}

static bool intercept_own_policy(struct task_struct *p, const struct sched_attr *attr, int policy,
				 int *result)
{
	struct sched_tt_task *task = p->tt.task;

	/* Deadline bandwidth could not be promised for later. */
	*result = dl_policy(policy) ? -EBUSY : 0;
	if (rt_policy(policy) && lacks_real_time_bandwidth(p))
		*result = -EPERM;
	if (*result || (attr->sched_flags & SCHED_FLAG_KEEP_PARAMS))
		return true;
	/* unbind() has perhaps read the former policy already, and gives way to this one. */
	if (task->unbinding) {
		/* Linux would keep SCHED_TT for a call that names no policy. */
		if ((int)attr->sched_policy < 0 && tt_policy(p->policy) && !tt_policy(policy))
			*result = -EBUSY;
		return *result || tt_policy(policy);
	}

	if (tt_policy(policy)) {
		/* It puts back what it has read, as cyclictest does after trying a priority. */
		if (attr->sched_policy == SCHED_TT)
			task->former = task->when_bound;
		return true;
	}
	task->former = (struct sched_tt_policy){ policy, attr->sched_priority };
	/* Until bind() has changed the policy, it may yet fail and restore nothing. */
	if (!tt_policy(p->policy))
		return false;
	if (fair_policy(policy))
		p->static_prio = NICE_TO_PRIO(attr->sched_nice);
	if ((int)attr->sched_policy >= 0)
		p->sched_reset_on_fork = !!(attr->sched_flags & SCHED_FLAG_RESET_ON_FORK);
	return true;
}

/* Returns true if the change is not to be made now, and the call is to end with @result. */
bool tt_intercept_policy(struct task_struct *p, const struct sched_attr *attr, int policy,
			 bool user, int *result)
{
	struct sched_tt_task *task = p->tt.task;

	lockdep_assert_held(&p->pi_lock);
	if (!task) {
		*result = tt_policy(policy) ? -EINVAL : 0;
		return *result;
	}
	if (user && is_own_call(p))
		return intercept_own_policy(p, attr, policy, result);
	if (user || !in_task() || READ_ONCE(task->changer) != current) {
		*result = attr->sched_policy == SCHED_TT ? -EINVAL : -EBUSY;
		return true;
	}
	*result = 0;
	return task->unbinding && !tt_policy(p->policy);
}

/* The same for its affinity. Others may set any that includes its core. */
bool tt_intercept_affinity(struct task_struct *p, struct affinity_context *ctx, int *result)
{
	struct sched_tt_task *task = p->tt.task;

	lockdep_assert_held(&p->pi_lock);
	if (ctx->flags & SCA_TT_UNBIND)
		WRITE_ONCE(p->tt.task, NULL);
	if (!task || (ctx->flags & (SCA_TT | SCA_MIGRATE_ENABLE)))
		return false;

	if (ctx->flags & SCA_USER) {
		*result = cpumask_intersects(ctx->new_mask, cpu_active_mask) ? 0 : -EINVAL;
		if (!is_own_call(p) && !cpumask_intersects(&p->cpus_mask, ctx->new_mask))
			*result = -EBUSY;
		if (*result)
			return true;
		swap(p->user_cpus_ptr, ctx->user_mask);
	}
	if ((ctx->flags & SCA_USER) || !p->user_cpus_ptr ||
	    !cpumask_and(&task->former_mask, ctx->new_mask, p->user_cpus_ptr))
		cpumask_copy(&task->former_mask, ctx->new_mask);
	*result = 0;
	return true;
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * A bound thread's policy and affinity: setting them, keeping them so, and giving them back.
 *
 * Linux cannot be made to refuse chrt, taskset or a cpuset. Their changes are undone, reported
 * in the kernel's log, and kept for when the thread is unbound.
 */
#include "internal.h"

#include <linux/cred.h>
#include <linux/sched/isolation.h>
#include <uapi/linux/sched/types.h>

static int set_policy(struct task_struct *p, int policy, unsigned int priority, bool reset_on_fork)
{
	struct sched_attr attr = {
		.sched_policy = policy,
		.sched_priority = priority,
		.sched_nice = task_nice(p),
		.sched_runtime = p->se.custom_slice ? p->se.slice : 0,
		.sched_flags = reset_on_fork ? SCHED_FLAG_RESET_ON_FORK : 0,
	};

	return sched_setattr_nocheck(p, &attr);
}

/* These narrow @mask, and say if any CPU is left. */
static bool keep_other_cpus(struct cpumask *mask)
{
	cpumask_andnot(mask, mask, &tt_timetable.cores);
	return cpumask_and(mask, mask, cpu_active_mask);
}

static bool keep_housekeeping_cpus(struct cpumask *mask)
{
	cpumask_and(mask, mask, housekeeping_cpumask(HK_TYPE_DOMAIN));
	cpumask_and(mask, mask, housekeeping_cpumask(HK_TYPE_TICK));
	return keep_other_cpus(mask);
}

/* The host's housekeeping CPUs, of @preferred if it has any. Does not sleep. */
void tt_choose_other_cpus(const struct cpumask *preferred, struct cpumask *mask)
{
	cpumask_copy(mask, preferred);
	/* A mask without any TT core was chosen for this thread, whatever else it holds. */
	if (cpumask_intersects(mask, &tt_timetable.cores) ? keep_housekeeping_cpus(mask) :
							    keep_other_cpus(mask))
		return;
	cpumask_copy(mask, cpu_active_mask);
	if (keep_housekeeping_cpus(mask))
		return;
	/* Every housekeeping CPU is a TT core. */
	if (!cpumask_and(mask, preferred, cpu_active_mask))
		cpumask_copy(mask, cpu_active_mask);
}

static void move_off_cores(struct task_struct *p, const struct cpumask *preferred)
{
	static DEFINE_RT_MUTEX(mask_mutex);
	static struct cpumask mask;

	rt_mutex_lock(&mask_mutex);
	tt_choose_other_cpus(preferred, &mask);
	set_cpus_allowed_ptr(p, &mask);
	rt_mutex_unlock(&mask_mutex);
}

void sched_tt_keep_off_cores(struct task_struct *p)
{
	move_off_cores(p, cpu_possible_mask);
}
EXPORT_SYMBOL_GPL(sched_tt_keep_off_cores);

static void note_policy(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;

	lockdep_assert_held(&p->pi_lock);
	binding->former_policy = p->policy;
	binding->former_priority = p->rt_priority;
	binding->former_reset_on_fork = p->sched_reset_on_fork;
}

void tt_note_former_settings(struct tt_binding *binding)
{
	guard(raw_spinlock_irq)(&binding->thread->pi_lock);
	note_policy(binding);
	cpumask_copy(&binding->former_mask, &binding->thread->cpus_mask);
}

/* Not has_capability(), whose security modules may sleep or log under a raw lock. */
static bool is_privileged(struct task_struct *p)
{
	const struct cred *cred;

	guard(rcu)();
	cred = __task_cred(p);
	return cred->user_ns == &init_user_ns && cap_raised(cred->cap_effective, CAP_SYS_NICE);
}

static bool may_keep_new_policy(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;

	/* Deadline bandwidth, once given up, might not be there to return to. */
	if (p->policy == SCHED_DEADLINE)
		return false;
	/* Any thread may lower its priority, and so could make most of a borrowed one its own. */
	return p->rt_priority <= binding->former_priority ||
	       p->rt_priority <= task_rlimit(p, RLIMIT_RTPRIO) || is_privileged(p);
}

static bool has_given_policy(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;

	return binding->demoted ? p->policy == SCHED_NORMAL :
				  p->policy == SCHED_FIFO && p->rt_priority == TT_PRIORITY;
}

static bool has_given_affinity(struct tt_binding *binding)
{
	return cpumask_equal(&binding->thread->cpus_mask, cpumask_of(binding->pinned_to));
}

static void note_changes_by_others(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;
	bool policy_changed, affinity_changed;

	scoped_guard(raw_spinlock_irq, &p->pi_lock) {
		policy_changed = !has_given_policy(binding);
		affinity_changed = !has_given_affinity(binding);
		if (policy_changed && may_keep_new_policy(binding))
			note_policy(binding);
		if (affinity_changed)
			cpumask_copy(&binding->former_mask, &p->cpus_mask);
	}
	if (policy_changed || affinity_changed)
		pr_notice_ratelimited(
			"thread %d is bound to a task, so the change of its %s is undone\n", p->pid,
			policy_changed ? "policy" : "affinity");
}

static int give_policy(struct tt_binding *binding, bool demoted)
{
	int err = demoted ? set_policy(binding->thread, SCHED_NORMAL, 0, true) :
			    set_policy(binding->thread, SCHED_FIFO, TT_PRIORITY, true);

	/* Or the policy that it has kept would pass for somebody else's doing. */
	if (!err)
		binding->demoted = demoted;
	return err;
}

static int give_affinity(struct tt_binding *binding)
{
	binding->pinned_to = READ_ONCE(binding->cpu);
	return set_cpus_allowed_ptr(binding->thread, cpumask_of(binding->pinned_to));
}

/* Its gate is closed by now. It has its priority only once it has left the host's own CPUs. */
int tt_take_thread(struct tt_binding *binding)
{
	/* The caller would be an ordinary thread in somebody's slot, with the binding mutex. */
	if (binding->thread == current)
		return give_policy(binding, false) ?: give_affinity(binding);
	return give_affinity(binding) ?: give_policy(binding, false);
}

void tt_put_in_order(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;
	bool demoted;

	rt_mutex_lock(&binding->mutex);
	if (READ_ONCE(binding->stage) != TT_BOUND)
		goto unlock;
	note_changes_by_others(binding);
	if (tt_is_owner(binding) || !(READ_ONCE(p->on_rq) || READ_ONCE(p->pi_blocked_on)))
		WRITE_ONCE(binding->overstays, false);
	demoted = READ_ONCE(binding->overstays);
	/* The policy first: Linux would not pin a deadline thread. */
	if (binding->demoted != demoted || !has_given_policy(binding) || !p->sched_reset_on_fork)
		give_policy(binding, demoted);
	if (binding->pinned_to != READ_ONCE(binding->cpu) || !has_given_affinity(binding))
		give_affinity(binding);
	if (tt_is_owner(binding))
		tt_wake_if_parked(binding);
unlock:
	rt_mutex_unlock(&binding->mutex);
}

int tt_give_policy_back(struct tt_binding *binding)
{
	return set_policy(binding->thread, binding->former_policy, binding->former_priority,
			  binding->former_reset_on_fork);
}

/*
 * It is never a real-time thread on the host's own CPUs, where it could starve the caller.
 * Fails if it has everything back but its policy.
 */
int tt_give_thread_back(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;
	int err;

	rt_mutex_lock(&binding->mutex);
	if (binding->pinned_to >= 0)
		note_changes_by_others(binding);
	if (p != current)
		set_policy(p, SCHED_NORMAL, 0, true);
	move_off_cores(p, &binding->former_mask);
	/* A dying thread is not sent back to a TT core, where it would wait to die. */
	if (!tt_is_dying(p))
		set_cpus_allowed_ptr(p, &binding->former_mask);
	err = tt_give_policy_back(binding);
	rt_mutex_unlock(&binding->mutex);
	return err;
}

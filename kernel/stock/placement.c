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

static const struct sched_tt_policy ordinary = { SCHED_NORMAL };
static const struct sched_tt_policy bound = { SCHED_FIFO, TT_PRIORITY };

/* Narrows @mask, and says if any CPU is left. */
static bool keep_housekeeping_cpus(struct cpumask *mask)
{
	cpumask_and(mask, mask, housekeeping_cpumask(HK_TYPE_DOMAIN));
	cpumask_and(mask, mask, housekeeping_cpumask(HK_TYPE_TICK));
	return tt_keep_other_cpus(mask, &tt_timetable.cores);
}

/* The host's housekeeping CPUs, of @preferred if it has any. Does not sleep. */
void tt_choose_other_cpus(const struct cpumask *preferred, struct cpumask *mask)
{
	cpumask_copy(mask, preferred);
	/* A mask without any TT core was chosen for this thread, whatever else it holds. */
	if (cpumask_intersects(mask, &tt_timetable.cores) ?
		    keep_housekeeping_cpus(mask) :
		    tt_keep_other_cpus(mask, &tt_timetable.cores))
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

void tt_note_former_settings(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;

	guard(raw_spinlock_irq)(&p->pi_lock);
	binding->former = (struct sched_tt_policy){ p->policy, p->rt_priority };
	binding->former_reset_on_fork = p->sched_reset_on_fork;
	binding->asked_reset_on_fork = p->sched_reset_on_fork;
	cpumask_copy(&binding->former_mask, &p->cpus_mask);
}

/* Not has_capability(), whose security modules may sleep or log under a raw lock. */
bool tt_is_privileged(struct task_struct *p)
{
	const struct cred *cred;

	guard(rcu)();
	cred = __task_cred(p);
	return cred->user_ns == &init_user_ns && cap_raised(cred->cap_effective, CAP_SYS_NICE);
}

static void keep_new_policy_if_allowed(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;
	unsigned int priority = p->rt_priority;

	lockdep_assert_held(&p->pi_lock);
	if (priority == TT_PRIORITY - 1)
		priority = READ_ONCE(binding->asked_priority) ?: priority;
	/* Deadline bandwidth, once given up, might not be there to return to. */
	if (p->policy == SCHED_DEADLINE)
		return;
	/* Any thread may lower its priority, and so could make most of a borrowed one its own. */
	if (priority > binding->former.priority && priority > task_rlimit(p, RLIMIT_RTPRIO) &&
	    !tt_is_privileged(p))
		return;
	binding->former = (struct sched_tt_policy){ p->policy, priority };
	binding->former_reset_on_fork = READ_ONCE(binding->asked_reset_on_fork);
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

static bool is_in_refuge(struct tt_binding *binding)
{
	int refuge = READ_ONCE(binding->refuge);

	return refuge >= 0 && cpumask_equal(&binding->thread->cpus_mask, cpumask_of(refuge));
}

static void note_changes_by_others(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;
	bool policy_changed, affinity_changed;

	scoped_guard(raw_spinlock_irq, &p->pi_lock) {
		policy_changed = !has_given_policy(binding);
		affinity_changed = !has_given_affinity(binding) && !is_in_refuge(binding);
		if (policy_changed)
			keep_new_policy_if_allowed(binding);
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
	int err = tt_set_policy(binding->thread, demoted ? ordinary : bound, true);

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

/*
 * For the steward. A thread that a waiter boosts cannot be demoted, so it finishes its system call
 * on this CPU. The helper that it keeps from running may have the mutex.
 */
void tt_evict(struct tt_binding *binding)
{
	int here = raw_smp_processor_id();

	if (READ_ONCE(binding->stage) != TT_BOUND)
		return;
	WRITE_ONCE(binding->refuge, here);
	set_cpus_allowed_ptr(binding->thread, cpumask_of(here));
	rt_mutex_lock(&binding->mutex);
	if (READ_ONCE(binding->stage) != TT_BOUND && is_in_refuge(binding))
		set_cpus_allowed_ptr(binding->thread, &binding->former_mask);
	rt_mutex_unlock(&binding->mutex);
}

void tt_put_in_order(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;
	bool demoted, stays_away;

	rt_mutex_lock(&binding->mutex);
	if (READ_ONCE(binding->stage) != TT_BOUND)
		goto unlock;
	note_changes_by_others(binding);
	/* It comes back by itself, from its gate. */
	stays_away = is_in_refuge(binding) && p != current && READ_ONCE(p->on_rq) &&
		     tt_outranks_owner(p);
	if (stays_away) {
		WRITE_ONCE(binding->overstays, true);
		tt_close_gate(binding);
	} else if (tt_is_owner(binding) || !(READ_ONCE(p->on_rq) || READ_ONCE(p->pi_blocked_on))) {
		WRITE_ONCE(binding->overstays, false);
	}
	demoted = READ_ONCE(binding->overstays);
	/* The policy first: Linux would not pin a deadline thread. */
	if (binding->demoted != demoted || !has_given_policy(binding) || !p->sched_reset_on_fork)
		give_policy(binding, demoted);
	if (!stays_away &&
	    (binding->pinned_to != READ_ONCE(binding->cpu) || !has_given_affinity(binding)))
		give_affinity(binding);
	if (tt_is_owner(binding))
		tt_wake_if_parked(binding);
unlock:
	rt_mutex_unlock(&binding->mutex);
}

static bool is_dying(struct tt_binding *binding)
{
	return READ_ONCE(binding->dying) || tt_is_dying(binding->thread);
}

int tt_give_policy_back(struct tt_binding *binding)
{
	return tt_set_policy(binding->thread,
			     tt_policy_to_give_back(binding->former, is_dying(binding)),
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
		tt_set_policy(p, ordinary, true);
	move_off_cores(p, &binding->former_mask);
	/* A dying thread is not sent back to a TT core, where it would wait to die. */
	if (!is_dying(binding))
		set_cpus_allowed_ptr(p, &binding->former_mask);
	err = tt_give_policy_back(binding);
	rt_mutex_unlock(&binding->mutex);
	return err;
}

// SPDX-License-Identifier: GPL-2.0-only
/* The two scheduler calls that mean something else for a bound thread. */
#include "internal.h"

#include <linux/cred.h>
#include <linux/sched/task_stack.h>

/* This may be an exception under the runqueue lock, so the gate does the rest. */
void tt_on_yield(void)
{
	struct tt_binding *owner = READ_ONCE(this_cpu_ptr(&tt_cores)->owner);

	if (owner && owner->thread == current) {
		owner->yields = true;
		tt_close_gate(owner);
	}
}

static bool has_same_owner(struct task_struct *p)
{
	guard(rcu)();
	return uid_eq(current_euid(), __task_cred(p)->euid) ||
	       uid_eq(current_euid(), __task_cred(p)->uid);
}

/* Linux would judge the request by the borrowed priority, and so let anybody keep most of that. */
static void limit_priority(struct tt_binding *binding, struct sched_attr *attr, bool privileged)
{
	unsigned int priority = attr->sched_priority;

	if (priority >= MAX_RT_PRIO || (attr->sched_flags & SCHED_FLAG_KEEP_PARAMS))
		return;
	if (!privileged && priority > READ_ONCE(binding->former.priority) &&
	    priority > task_rlimit_max(binding->thread, RLIMIT_RTPRIO)) {
		/* Linux refuses this one, whether or not the thread is still bound by then. */
		attr->sched_priority = MAX_RT_PRIO - 1;
		return;
	}
	WRITE_ONCE(binding->asked_priority, priority >= TT_PRIORITY ? priority : 0);
	attr->sched_priority = min(priority, TT_PRIORITY - 1U);
}

/*
 * Edits Linux's own copy of a program's request, so that it can only lower a bound thread. That
 * harms nobody else until placement.c has undone it. What was really asked is kept for later.
 */
void tt_on_policy_request(struct task_struct *p, struct sched_attr *attr)
{
	struct tt_binding *binding = tt_binding_of(p);
	bool privileged = binding && tt_is_privileged(current);

	if (!binding || !object_is_on_stack(attr) || !(privileged || has_same_owner(p)))
		return;
	/* Linux refuses this. The bandwidth could not be promised for later anyway. */
	if (attr->sched_policy == SCHED_DEADLINE) {
		attr->sched_runtime = 0;
		attr->sched_flags = 0;
		return;
	}
	limit_priority(binding, attr, privileged);
	/* Its children must not inherit the priority, and only root may ever clear the flag. */
	if ((int)attr->sched_policy >= 0)
		WRITE_ONCE(binding->asked_reset_on_fork,
			   (attr->sched_flags & SCHED_FLAG_RESET_ON_FORK) ||
				   (!privileged && READ_ONCE(binding->former_reset_on_fork)));
	attr->sched_flags |= SCHED_FLAG_RESET_ON_FORK;
}

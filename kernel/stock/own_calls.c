// SPDX-License-Identifier: GPL-2.0-only
/* The two scheduler calls that mean something else for a bound thread. Neither has a tracepoint. */
#include "internal.h"

#include <linux/kprobes.h>
#include <linux/sched/task_stack.h>

/* This may be an exception under the runqueue lock, so the gate does the rest. */
static int thread_yields(struct kprobe *probe, struct pt_regs *regs)
{
	struct tt_binding *owner = READ_ONCE(this_cpu_ptr(&tt_cores)->owner);

	if (owner && owner->thread == current) {
		owner->yields = true;
		tt_close_gate(owner);
	}
	return 0;
}

static bool might_be_granted(struct task_struct *p, unsigned int priority)
{
	return priority < MAX_RT_PRIO &&
	       (priority <= task_rlimit_max(p, RLIMIT_RTPRIO) || tt_is_privileged(current));
}

/*
 * Edits Linux's own copy of a program's request, so that it can only lower a bound thread. That
 * harms nobody else until placement.c has undone it. What was really asked is kept for later.
 */
static int policy_is_set(struct kprobe *probe, struct pt_regs *regs)
{
	struct task_struct *p = (void *)regs_get_kernel_argument(regs, 0);
	struct sched_attr *attr = (void *)regs_get_kernel_argument(regs, 1);
	bool for_user = (u8)regs_get_kernel_argument(regs, 2);
	struct tt_binding *binding = for_user ? tt_binding_of(p) : NULL;
	bool too_high;

	if (!binding || !object_is_on_stack(attr))
		return 0;
	/* Linux refuses this. The bandwidth could not be promised for later anyway. */
	if (attr->sched_policy == SCHED_DEADLINE) {
		attr->sched_runtime = 0;
		attr->sched_flags = 0;
		return 0;
	}
	too_high = attr->sched_priority >= TT_PRIORITY && might_be_granted(p, attr->sched_priority);
	if (!(attr->sched_flags & SCHED_FLAG_KEEP_PARAMS)) {
		WRITE_ONCE(binding->asked_priority, too_high ? attr->sched_priority : 0);
		if (too_high)
			attr->sched_priority = TT_PRIORITY - 1;
	}
	/* Its children must not inherit the priority, and only root could clear the flag anyway. */
	if ((int)attr->sched_policy >= 0)
		WRITE_ONCE(binding->asked_reset_on_fork,
			   attr->sched_flags & SCHED_FLAG_RESET_ON_FORK);
	attr->sched_flags |= SCHED_FLAG_RESET_ON_FORK;
	return 0;
}

static struct kprobe probes[] = {
	{ .symbol_name = "yield_task_rt", .pre_handler = thread_yields },
	{ .symbol_name = "__sched_setscheduler", .pre_handler = policy_is_set },
};

int __init tt_own_calls_init(void)
{
	for (int i = 0; i < ARRAY_SIZE(probes); i++) {
		int err = register_kprobe(&probes[i]);

		if (!err)
			continue;
		pr_err("cannot probe %s: %pe\n", probes[i].symbol_name, ERR_PTR(err));
		while (i--)
			unregister_kprobe(&probes[i]);
		return err;
	}
	return 0;
}

void tt_own_calls_exit(void)
{
	for (int i = 0; i < ARRAY_SIZE(probes); i++)
		unregister_kprobe(&probes[i]);
}

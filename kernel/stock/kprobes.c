// SPDX-License-Identifier: GPL-2.0-only
/* Attaches to what has no tracepoint. A handler may be an exception under a runqueue lock. */
#include "internal.h"

#include <linux/kprobes.h>

static int thread_yields(struct kprobe *probe, struct pt_regs *regs)
{
	tt_on_yield();
	return 0;
}

static int policy_is_set(struct kprobe *probe, struct pt_regs *regs)
{
	bool for_user = (u8)regs_get_kernel_argument(regs, 2);

	if (for_user)
		tt_on_policy_request((void *)regs_get_kernel_argument(regs, 0),
				     (void *)regs_get_kernel_argument(regs, 1));
	return 0;
}

static int class_has_changed(struct kprobe *probe, struct pt_regs *regs)
{
	tt_on_new_priority((void *)regs_get_kernel_argument(regs, 1));
	return 0;
}

/* From Linux 6.19 on, this follows any change of a thread, even one of its affinity. */
static int priority_has_changed(struct kprobe *probe, struct pt_regs *regs)
{
	struct task_struct *p = (void *)regs_get_kernel_argument(regs, 1);

	if (p->prio != (int)regs_get_kernel_argument(regs, 2))
		tt_on_new_priority(p);
	return 0;
}

static struct kprobe probes[] = {
	{ .symbol_name = "yield_task_rt", .pre_handler = thread_yields },
	{ .symbol_name = "__sched_setscheduler", .pre_handler = policy_is_set },
	{ .symbol_name = "prio_changed_rt", .pre_handler = priority_has_changed },
	{ .symbol_name = "switched_to_rt", .pre_handler = class_has_changed },
	{ .symbol_name = "switched_to_dl", .pre_handler = class_has_changed },
	{ .symbol_name = "switched_to_fair", .pre_handler = class_has_changed },
};

int __init tt_kprobes_init(void)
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

void tt_kprobes_exit(void)
{
	for (int i = 0; i < ARRAY_SIZE(probes); i++)
		unregister_kprobe(&probes[i]);
}

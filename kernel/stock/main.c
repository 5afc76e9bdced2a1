// SPDX-License-Identifier: GPL-2.0-only
#include "internal.h"

#include <linux/delay.h>
#include <linux/module.h>

#ifdef CONFIG_RT_GROUP_SCHED
#error "With CONFIG_RT_GROUP_SCHED, Linux throttles a slot's owner."
#endif

#define POLL_MS 10
#define POLLS_PER_COMPLAINT 1000

atomic_t tt_users;

static int __init tt_stock_init(void)
{
	int cpu, err;

	for_each_possible_cpu(cpu) {
		struct tt_core *core = per_cpu_ptr(&tt_cores, cpu);

		raw_spin_lock_init(&core->lock);
		core->cpu = cpu;
		tt_slots_init(core);
		tt_intruders_init(core);
		tt_helpers_init(core);
	}
	tt_alarms_init();
	err = tt_policy_restore_init();
	if (err)
		return err;
	err = tt_kprobes_init();
	if (err)
		goto no_kprobes;
	err = tt_probes_init();
	if (err)
		goto no_probes;
	tt_vcpu_init();
	return 0;

no_probes:
	tt_kprobes_exit();
no_kprobes:
	tt_policy_restore_exit();
	return err;
}

/* Were each user to hold the module instead, "modprobe -r ssm" would skip it without a word. */
static void await_last_user(void)
{
	for (int polls = 1; atomic_read_acquire(&tt_users); polls++) {
		msleep(POLL_MS);
		if (polls % POLLS_PER_COMPLAINT == 0)
			pr_notice("unloading waits for %d threads that are starved or boosted\n",
				  atomic_read(&tt_users));
	}
}

static void __exit tt_stock_exit(void)
{
	await_last_user();
	tt_vcpu_exit();
	tt_probes_exit();
	tt_kprobes_exit();
	tt_policy_restore_exit();
	/* The last user may still have instructions to run here. */
	synchronize_rcu_tasks();
	rcu_barrier();
}

module_init(tt_stock_init);
module_exit(tt_stock_exit);
MODULE_DESCRIPTION("Slots for tt-vm on a kernel without SCHED_TT");
MODULE_LICENSE("GPL");

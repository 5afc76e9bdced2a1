// SPDX-License-Identifier: GPL-2.0-only
#include "internal.h"

#include <linux/module.h>

#ifdef CONFIG_RT_GROUP_SCHED
#error "With CONFIG_RT_GROUP_SCHED, Linux throttles a slot's owner."
#endif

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
	err = tt_debts_init();
	if (err)
		return err;
	err = tt_probes_init();
	if (err)
		tt_debts_exit();
	return err;
}

/* The manager has gone, and so have all bindings and notices, each of which holds this module. */
static void __exit tt_stock_exit(void)
{
	tt_probes_exit();
	tt_debts_exit();
	/* A thread that dropped the last reference may still have instructions to run here. */
	synchronize_rcu_tasks();
	rcu_barrier();
}

module_init(tt_stock_init);
module_exit(tt_stock_exit);
MODULE_DESCRIPTION("Slots for tt-vm on a kernel without SCHED_TT");
MODULE_LICENSE("GPL");

// SPDX-License-Identifier: GPL-2.0-only
/* Chooses the CPU whose queue takes the disk requests that are made on a TT core. */
#include <linux/sched/isolation.h>

#include "internal.h"

static int housekeeping_cpu_among(const struct cpumask *candidates, int from)
{
	int cpu;

	for_each_cpu_wrap(cpu, candidates, from) {
		if (cpu_active(cpu) && !tt_core(cpu) && !cpu_is_isolated(cpu))
			return cpu;
	}
	return -1;
}

/* For the block layer's workers, WORK_CPU_UNBOUND means the calling CPU. */
int sched_tt_cpu_for_io(int wanted)
{
	int cpu = wanted == WORK_CPU_UNBOUND ? raw_smp_processor_id() : wanted;
	int other;

	if (likely(!tt_core(cpu)))
		return wanted;
	other = housekeeping_cpu_among(cpumask_of_node(cpu_to_node(cpu)), cpu);
	if (other < 0)
		other = housekeeping_cpu_among(cpu_active_mask, cpu);
	return other < 0 ? wanted : other;
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * Names the housekeeping slots for the class.
 *
 * The core only sees to it that each housekeeping period has enough slots of no task's.
 * The first of those are the ones. Each TT core asks for itself, with interrupts off.
 */
#include <linux/math64.h>
#include <linux/percpu.h>

#include "module.h"

struct housekeeping {
	u64 period_end;
	u64 latest_end; /* of the latest housekeeping slot */
	u32 left; /* in this period */
};

static DEFINE_PER_CPU(struct housekeeping, housekeeping);

void ssm_housekeeping_reset(void)
{
	u64 period_end = ssm_settings.housekeeping_budget ? 0 : U64_MAX;
	int cpu;

	for_each_possible_cpu(cpu)
		per_cpu(housekeeping, cpu) = (struct housekeeping){ .period_end = period_end };
}

u64 ssm_housekeeping_next_after(u64 slot)
{
	const struct housekeeping *own = this_cpu_ptr(&housekeeping);

	return own->left ? slot + 1 : max(own->period_end, slot + 1);
}

bool ssm_housekeeping_takes(u64 slot, bool mostly_gone)
{
	struct housekeeping *own = this_cpu_ptr(&housekeeping);
	u32 period = ssm_settings.housekeeping_period;

	if (slot >= own->period_end) {
		own->period_end = (div_u64(slot, period) + 1) * period;
		own->left = ssm_settings.housekeeping_budget;
	}
	/* A core may ask about one slot twice, and about the last of one that a task has left. */
	if (own->left && slot >= own->latest_end) {
		own->left -= !mostly_gone;
		own->latest_end = slot + 1;
	}
	return slot < own->latest_end;
}

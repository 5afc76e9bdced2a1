/* SPDX-License-Identifier: GPL-2.0-only */
/* What is left on this host for periodic tasks. */
#ifndef HOST_CAPACITY_H
#define HOST_CAPACITY_H

#include "device/device.h"
#include "model/policy.h"

struct capacity {
	struct schedule schedule;
	/* The rest only for a question. */
	struct task task;
	u32 *largest_budgets; /* for each of the schedule's cores that the task may use */
};

/* With a @question, also finds the largest budgets that fit its period and window. */
int capacity_find(const struct policy *question, struct capacity *capacity, struct notes *notes,
		  struct error *error);
/* What is spare on the core, and what claims have there. */
u32 claimable_millicores(const struct schedule *schedule, const struct ssm_ioc_core *core);
void capacity_release(struct capacity *capacity);

#endif /* HOST_CAPACITY_H */

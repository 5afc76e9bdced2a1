/* SPDX-License-Identifier: GPL-2.0-only */
/* Runs a workload on the same core as ssm.ko, with a counter for a clock. */
#ifndef PLAN_SIMULATION_H
#define PLAN_SIMULATION_H

#include "plan/span.h"
#include "plan/track.h"
#include "ssm/core/intervals.h"

struct simulated_core {
	u32 cpu;
	struct ssm_intervals *intervals; /* before any action; NULL if the cycle is too long */
	struct track track;
};

/* Its jobs are released from slot @from until slot @until. */
struct simulated_task {
	const struct task *task;
	u64 from;
	u64 until;
};

struct simulation {
	struct span span;
	size_t nr_cores;
	struct simulated_core *cores;
	size_t nr_tasks;
	struct simulated_task *tasks; /* the workload's own, then its actions' */
	json_object *decisions;
};

/* Chooses the workload's missing cores. The simulation must be released even if this fails. */
int simulate(struct workload *workload, struct span span, struct simulation *simulation,
	     struct error *error);
void simulation_release(struct simulation *simulation);
/* None if the core has no table. */
const struct ssm_interval *simulated_intervals(const struct simulated_core *core, size_t *count);

#endif /* PLAN_SIMULATION_H */

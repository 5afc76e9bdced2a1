/* SPDX-License-Identifier: GPL-2.0-only */
/* Runs a workload on the same core as ssm.ko, with a counter for a clock. */
#ifndef PLAN_SIMULATION_H
#define PLAN_SIMULATION_H

#include "model/workload.h"

/* Slots times cores. */
#define MAX_TIMELINE_ENTRIES (1UL << 26)

/* A timeline entry is this, or the index of a task. */
#define SLOT_IDLE UINT32_MAX

struct simulated_core {
	u32 cpu;
	struct ssm_table *table; /* before any event */
	u32 *timeline;
};

/* Its jobs are released from slot @from until slot @until. */
struct simulated_task {
	const struct task *task;
	u64 from;
	u64 until;
};

/* The slots that are kept. The tasks start @run_up slots before them. */
struct span {
	u64 first;
	u64 run_up;
	size_t nr_slots;
};

struct simulation {
	struct span span;
	size_t nr_cores;
	struct simulated_core *cores;
	size_t nr_tasks;
	struct simulated_task *tasks; /* the workload's own, then its events' */
	json_object *decisions;
};

/*
 * With no slots in @span, a length that shows a cycle and all events. Chooses the
 * workload's missing cores. The simulation must be released even if this fails.
 */
int simulate(struct workload *workload, struct span span, struct simulation *simulation,
	     struct error *error);
void simulation_release(struct simulation *simulation);

#endif /* PLAN_SIMULATION_H */

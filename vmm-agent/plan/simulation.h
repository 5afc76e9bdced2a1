/* SPDX-License-Identifier: GPL-2.0-only */
/* Runs a workload on the same core as ssm.ko, with a counter for a clock. */
#ifndef PLAN_SIMULATION_H
#define PLAN_SIMULATION_H

#include "model/workload.h"

/* Slots times cores. */
#define MAX_TIMELINE_ENTRIES (1UL << 26)

/* A timeline entry is this, or the index of a name. */
#define SLOT_IDLE UINT32_MAX

struct simulated_core {
	u32 cpu;
	struct ssm_table *table; /* before any event */
	u32 *timeline;
};

struct simulation {
	size_t nr_slots;
	size_t nr_cores;
	struct simulated_core *cores;
	size_t nr_names;
	const char **names; /* the workload's: its tasks, then its events */
	json_object *decisions;
};

/*
 * With 0 for @nr_slots, a length that shows a cycle and all events. Chooses the
 * workload's missing cores. The simulation must be released even if this fails.
 */
int simulate(struct workload *workload, size_t nr_slots, struct simulation *simulation,
	     struct error *error);
void simulation_release(struct simulation *simulation);

#endif /* PLAN_SIMULATION_H */

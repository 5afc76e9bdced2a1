/* SPDX-License-Identifier: GPL-2.0-only */
/* One core that is driven as a dispatcher drives it: asked only when a turn ends, or on request. */
#ifndef CLOCKED_H
#define CLOCKED_H

#include "unit.h"

#define NR_TASKS 6
#define DISPATCH 4U
#define SHORT_SLOT_NS 1000ULL
#define LONG_SLOT_NS 250000ULL

extern struct clocked {
	struct ssm *ssm;
	struct ssm_core *core;
	struct ssm_task tasks[NR_TASKS];
	struct ssm_task housekeeping;
	struct ssm_task *running;
	u64 slot;
	u64 until;
	bool ask_again;
	long interrupts;
	long miss_events;
	u64 had[NR_TASKS]; /* slots, as seen from outside */
	struct ssm_answer answer;
} host;

/* Slot 0 has begun afterwards. Housekeeping has a twentieth of its period. */
void host_start(u64 slot_ns, u32 housekeeping_period);
int host_stop(void **state);
/* Whose the present slot is. */
struct ssm_task *host_running(void);
struct ssm_task *host_next_slot(void);
void host_run_to(u64 slot);

enum ssm_result host_try(typeof(ssm_admit) change, size_t count, const struct ssm_demand *demands);
/* Admits task number @index, and runs to its first release. */
void host_admit(int index, struct ssm_demand demand);

#endif /* CLOCKED_H */

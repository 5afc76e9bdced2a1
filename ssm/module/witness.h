/* SPDX-License-Identifier: GPL-2.0-only */
/* Watches the TT cores, to record them and to name what runs in a task's place. */
#ifndef SSM_WITNESS_H
#define SSM_WITNESS_H

#include "module.h"

#define SSM_STINTS 4

/* Only its own CPU uses it, with interrupts off, but for the first two members. */
struct ssm_witness {
	struct ssm_recorder recorder;
	struct ssm_host_task *owner; /* freed through RCU */
	u64 since; /* ticks: the turn's start or the last switch, less the handlers' time */
	u64 patience; /* ticks, and then the same in nanoseconds: what a dispatch may take */
	u64 patience_ns;
	u64 turn_end; /* a slot */
	u64 missed_by; /* what @turn_end was when a miss last explained its lateness */
	struct {
		struct ssm_host_task *owner; /* only to compare */
		u64 began;
		u64 ended;
		struct ssm_ioc_culprit culprit;
	} handler; /* the latest */
	struct ssm_ioc_culprit staller; /* of that miss */
	/* The latest threads that had the core for longer than @patience, and left it. */
	struct ssm_stint {
		u64 began;
		u64 ended;
		pid_t tid;
		char name[TASK_COMM_LEN];
	} stints[SSM_STINTS];
	u32 next_stint;
};

DECLARE_PER_CPU(struct ssm_witness, ssm_witnesses);

/* For a turn that begins late, or follows one whose owner did not have the core at its end. */
void ssm_witness_look_closer(struct ssm_host_task *task, s64 late_ns);

/* The slots from @slot to @until are @task's, which may be NULL. Every dispatch pays for this. */
static __always_inline void ssm_witness_turn(struct ssm_host_task *task, u64 slot, u64 into_slot_ns,
					     const u64 *until)
{
	struct ssm_witness *witness = this_cpu_ptr(&ssm_witnesses);
	s64 late_ns = (slot - witness->turn_end) * ssm_settings.slot_ns + into_slot_ns;
	struct ssm_host_task *last = READ_ONCE(witness->owner);

	if (unlikely(late_ns > (s64)witness->patience_ns ||
		     (last && READ_ONCE(last->dispatched.thread) != current)))
		ssm_witness_look_closer(task, late_ns);
	witness = this_cpu_ptr(&ssm_witnesses);
	witness->since = ssm_ticks();
	ssm_record(&witness->recorder, witness->since, SSM_MOMENT_TURN, task ? task->id : 0, NULL,
		   0);
	WRITE_ONCE(witness->owner, task);
	witness->turn_end = *until;
	if (task)
		ssm_account_begin_turn(task, slot);
}

void ssm_witness_init(void);
void ssm_witness_exit(void);
int ssm_witness_add_core(int cpu, u64 first_slot);
/* Once the dispatcher has stopped. */
void ssm_witness_stop(void);
/* Once no core will be given @task again. */
void ssm_witness_forget(struct ssm_host_task *task);
/* These two are for the caller's CPU, with interrupts off. */
void ssm_witness_miss(struct ssm_host_task *task, u64 slot, u32 nr_slots);
void ssm_witness_trouble(struct ssm_host_task *task);
long ssm_ioctl_recording(struct ssm_ioc_recording __user *argument);

#endif /* SSM_WITNESS_H */

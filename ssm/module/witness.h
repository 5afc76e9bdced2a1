/* SPDX-License-Identifier: GPL-2.0-only */
/* Watches the TT cores, to record them and to name what runs in a task's place. */
#ifndef SSM_WITNESS_H
#define SSM_WITNESS_H

#include "module.h"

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
};

DECLARE_PER_CPU(struct ssm_witness, ssm_witnesses);

void ssm_witness_blame_thread(struct ssm_witness *witness, struct ssm_host_task *owner,
			      struct task_struct *thread, u64 now);
void ssm_witness_late_timer(struct ssm_witness *witness, struct ssm_host_task *task, u64 late_ns);

/* @thread has had the core until @now. */
static __always_inline void ssm_witness_run(struct ssm_witness *witness, struct task_struct *thread,
					    u64 now)
{
	struct ssm_host_task *owner = READ_ONCE(witness->owner);

	if (owner && now - witness->since > witness->patience &&
	    unlikely(READ_ONCE(owner->dispatched.thread) != thread))
		ssm_witness_blame_thread(witness, owner, thread, now);
	witness->since = now;
}

/* The slots from @slot to @until are @task's, which may be NULL. */
static __always_inline void ssm_witness_turn(struct ssm_host_task *task, u64 slot, u64 into_slot_ns,
					     u64 until)
{
	struct ssm_witness *witness = this_cpu_ptr(&ssm_witnesses);
	s64 late_ns = (slot - witness->turn_end) * ssm_settings.slot_ns + into_slot_ns;
	u64 now = ssm_ticks();

	ssm_witness_run(witness, current, now);
	if (unlikely(late_ns > (s64)witness->patience_ns))
		ssm_witness_late_timer(witness, task, late_ns);
	ssm_record(&witness->recorder, now, SSM_MOMENT_TURN, task ? task->id : 0, NULL, false);
	WRITE_ONCE(witness->owner, task);
	witness->turn_end = until;
	if (task)
		ssm_account_begin_turn(task, slot);
}

int ssm_witness_add_core(int cpu, u64 first_slot);
void ssm_witness_start(void);
/* Once the dispatcher has stopped. */
void ssm_witness_stop(void);
/* Once no core will be given @task again. */
void ssm_witness_forget(struct ssm_host_task *task);
/* These two are for the caller's CPU, with interrupts off. */
void ssm_witness_miss(struct ssm_host_task *task, u64 slot, u32 nr_slots);
void ssm_witness_trouble(const struct ssm_host_task *task);
long ssm_ioctl_recording(struct ssm_ioc_recording __user *argument);

#endif /* SSM_WITNESS_H */

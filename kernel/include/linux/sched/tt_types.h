/* SPDX-License-Identifier: GPL-2.0-only */
/* The part of SCHED_TT that <linux/sched.h> needs. A change rebuilds everything. */
#ifndef _LINUX_SCHED_TT_TYPES_H
#define _LINUX_SCHED_TT_TYPES_H

#include <linux/sched/prio.h>
#include <linux/types.h>

/* One step above SCHED_DEADLINE's, so that rt-mutexes queue TT waiters first. */
#define SCHED_TT_PRIO (MAX_DL_PRIO - 2)

static inline bool tt_prio(int prio)
{
	return IS_ENABLED(CONFIG_SCHED_CLASS_TT) && prio == SCHED_TT_PRIO;
}

struct hrtimer;
struct rq;
struct sched_tt_task;

/**
 * struct sched_tt_entity - a thread's SCHED_TT state
 * @task: what the thread is bound to; written under pi_lock and the rq lock
 * @rq: the runqueue on which the class holds the thread, if it is runnable
 * @node: entry in one of that runqueue's lists of lock holders
 * @sleep_timer: the timer that is to end its present sleep; see alarms.c, like the next five
 * @vcpu_timer: the APIC timer of the vCPU that it runs
 * @held_timer: one of those two, while the class keeps it out of Linux's queue
 * @device_timer: stands for that vCPU's other timers
 * @held_device_timer: that one, while the class keeps it out too
 * @alarm: when the first held timer expires on CLOCK_MONOTONIC, if the thread sleeps; otherwise 0
 * @place: an enum tt_place
 * @dying: a signal will end the thread, so it is to be unbound
 * @inherited: a new thread that still has a bound parent's affinity
 * @waits_for_futex: what it is blocked on, if anything, is a PI futex
 */
struct sched_tt_entity {
	struct sched_tt_task *task;
	struct rq *rq;
	struct list_head node;
	struct hrtimer *sleep_timer;
	struct hrtimer *vcpu_timer;
	struct hrtimer *held_timer;
	struct hrtimer *device_timer;
	struct hrtimer *held_device_timer;
	s64 alarm;
	u8 place;
	bool dying;
	bool inherited;
	bool waits_for_futex;
};

#endif /* _LINUX_SCHED_TT_TYPES_H */

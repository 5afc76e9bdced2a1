/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The slot-shifting core: a running schedule for a set of cores.
 *
 * The per-slot calls take one core's lock for O(log n) and allocate nothing.
 * The caller serialises all other calls. These may sleep, and the per-slot calls
 * go on meanwhile: a change is analysed on a copy and takes effect whole, on
 * every core, or not at all.
 */
#ifndef SSM_H
#define SSM_H

#include "model.h"

struct ssm;
struct ssm_core;
struct ssm_live_job;
struct ssm_intervals;

/* The caller owns this, and begins with ssm_task_init(). */
struct ssm_task {
	/* The caller's to set. */
	bool background; /* also takes idle slots; only for a task that has one core */

	/* The caller's to read. */
	bool reports_completion; /* so that using up a budget is an overrun */
	bool on_event;
	bool awake;
	u32 period; /* 0 for an aperiodic task */
	struct ssm_fraction fraction;
	u64 first_release;
	/* Up to date after ssm_core_status() on the task's cores. */
	struct ssm_counter slots_given;
	struct ssm_counter slots_missed;
	struct ssm_counter overruns;
	struct ssm_counter exhaustions; /* times that it was awake with no budget left */

	/* The core's own. */
	struct ssm_live_job *jobs;
	struct ssm_core *background_core;
	struct ssm_task *next_background;
	struct ssm_task *previous_background;
	struct ssm_lock lock; /* for @awake and the next two; taken before a core's */
	u64 alarm;
	struct ssm_live_job *served; /* its event-triggered jobs */
};

/* The values are part of the device's interface. */
enum ssm_notice_kind {
	SSM_NOTICE_MISS = 1, /* guaranteed slots passed before their core got to them */
	SSM_NOTICE_OVERRUN = 2,
	SSM_NOTICE_ENDED = 3, /* a job has had its last release: time for ssm_task_reap() */
	SSM_NOTICE_LATE_DECISION = 4, /* ssm_take() had to decide a turn; about no task */
};

/* Tolerances are fractions of a grain, which is a slot or this if that is shorter. */
#define SSM_SHORTEST_GRAIN_NS 100000ULL

struct ssm_config {
	const u32 *cores;
	size_t nr_cores;
	u32 housekeeping_budget; /* 0 for none */
	u32 housekeeping_period;
	u64 first_slot;
	u64 slot_ns; /* 0 for any that is a grain */
	u64 dispatch_ns; /* what a switch between threads costs */
	struct ssm_task *housekeeping; /* what ssm_take() returns for it; may be NULL */

	/* These run under a core's lock. A caller that takes every slot needs none. */
	void (*notify)(enum ssm_notice_kind kind, struct ssm_task *task, u32 core, u64 slot,
		       u32 nr_slots);
	u64 (*clock)(void); /* the present slot */
	void (*turn_cut_short)(u32 core); /* call ssm_take() again, for a new @until */
};

enum ssm_result ssm_create(const struct ssm_config *config, struct ssm **ssm);
/* Every task must have been removed. */
void ssm_destroy(struct ssm *ssm);
/* While the others run. The second takes that back, as long as nothing has used the core. */
enum ssm_result ssm_add_core(struct ssm *ssm, u32 cpu, u64 first_slot);
void ssm_drop_newest_core(struct ssm *ssm);
/* NULL if @cpu is not one of the schedule's. */
struct ssm_core *ssm_core(const struct ssm *ssm, u32 cpu);
void ssm_task_init(struct ssm_task *task);

/* Per slot. */

/* Decides the next turns ahead of their start. Optional: it only takes that work off ssm_take(). */
void ssm_decide(struct ssm_core *core);
/* The slot before which ssm_decide() should next be called. Takes no lock. */
u64 ssm_decide_by(const struct ssm_core *core);
/*
 * Returns the task of @slot, or NULL. It has every slot before @until, and there need be
 * no call for those. Slots that pass from @until on without a call go to nobody, and are misses
 * if they come to over half a grain or to most of a job. With @mostly_gone a new turn's first
 * slot is given, but is a miss too. In the kernel, interrupts must be off.
 */
struct ssm_task *ssm_take(struct ssm_core *core, u64 slot, bool mostly_gone, u64 *until);
/*
 * The job that has the current slot is finished, and gives back the rest of its budget.
 * No task has the core now. Returns the new @until.
 */
u64 ssm_job_done(struct ssm_core *core);
/* The slots that this job has been given so far, the current one included. */
u32 ssm_job_progress(struct ssm_core *core);

/*
 * A task is asleep at first. Only an event-triggered one needs to be told of, and that from before
 * its admission. These two may come from any CPU.
 *
 * Returns true if budget is released at the next boundary.
 */
bool ssm_wake(struct ssm_task *task);
/* It has run for @ran_ns since it woke. Unless @alarm is 0, it is awake again by that slot. */
void ssm_sleep_until(struct ssm_task *task, u64 ran_ns, u64 alarm);

static inline void ssm_sleep(struct ssm_task *task)
{
	ssm_sleep_until(task, 0, 0);
}

/* Changes. */

struct ssm_request {
	struct ssm_task *task;
	struct ssm_task_spec spec;
};

struct ssm_answer {
	u64 start; /* the change applies to releases from this slot on */
	u32 pause; /* the slots for which a task that a switch changes may get no budget */
	bool cuts_periods; /* the switch fitted only with no old period reaching past its start */
	struct ssm_refusal refusal;
};

/*
 * Admits all of these new periodic tasks or none: exactly if the periodic tasks
 * together are feasible. They start at the earliest slot that breaks no guarantee.
 */
enum ssm_result ssm_admit(struct ssm *ssm, const struct ssm_request *requests, size_t count,
			  bool dry_run, struct ssm_answer *answer);
/*
 * Replaces these tasks' periodic jobs, each at the end of a period of its own. A task may be new,
 * or have no jobs in its request. Each starts with a whole period. One that is asked for what it
 * has is left alone, and an event-triggered one that keeps its core changes at once.
 */
enum ssm_result ssm_switch(struct ssm *ssm, const struct ssm_request *requests, size_t count,
			   bool dry_run, struct ssm_answer *answer);
/*
 * The acceptance test and the guarantee: gives each task one job, released now, or
 * gives none. The period is 0 and the deadline is the same in all requests. A task
 * is new, or has all its jobs on that job's core.
 */
enum ssm_result ssm_submit(struct ssm *ssm, const struct ssm_request *requests, size_t count,
			   bool dry_run, struct ssm_answer *answer);
/* ssm_job_done() turns this on too. */
void ssm_expect_completion(struct ssm_task *task, bool expected);
/* Frees the task's jobs that have ended. Returns true if it has no other. */
bool ssm_task_reap(struct ssm_task *task);
/* Drops @task and its unfinished job. ssm_take() will not return it again. */
void ssm_remove(struct ssm *ssm, struct ssm_task *task);

/* Questions. */

struct ssm_core_status {
	u64 late_decisions; /* turns that ssm_take() had to decide */
	u64 slots_missed;
	u64 slots_given;
	u64 overruns;
	u64 booked; /* slots of each cycle, housekeeping included */
	u32 cycle; /* SSM_MAX_CYCLE if it is longer, and @booked is then rounded up */
};

void ssm_core_status(struct ssm_core *core, struct ssm_core_status *status);
/*
 * The intervals of the core's timed periodic jobs, for the caller to destroy. NULL without memory, and
 * if their cycle is too long for one.
 */
struct ssm_intervals *ssm_core_intervals(const struct ssm_core *core);
/* The spare capacity in the next @deadline slots: the largest job that would be accepted. */
enum ssm_result ssm_core_spare(struct ssm_core *core, u32 deadline, u32 *spare);

/* Counts the task's jobs and copies up to @room of them. Bursts are left out. */
size_t ssm_task_jobs(const struct ssm_task *task, struct ssm_job_spec *jobs, size_t room);

#endif /* SSM_H */

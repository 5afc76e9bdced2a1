/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SSM_INTERNAL_H
#define SSM_INTERNAL_H

#include "forecast.h"
#include "ssm.h"

/* A job's part in the change that is being made. */
enum ssm_role { SSM_STAYS, SSM_JOINS, SSM_LEAVES };

struct ssm_live_job {
	/* Under the core's lock. A job is in the queue exactly while it has budget remaining. */
	struct ssm_job job;
	enum ssm_role gated_role;
	u64 saved_generation;
	u64 saved_release;
	u32 saved_remaining;

	/* Changed by the serialised calls only. */
	struct ssm_task *task; /* NULL for housekeeping */
	struct ssm_core *core;
	struct ssm_demand demand;
	enum ssm_role role;
	struct ssm_live_job *next_of_task;
	struct ssm_live_job *next_on_core;
	struct ssm_live_job **link_on_core;
};

struct ssm_decision {
	struct ssm_task *task;
	struct ssm_live_job *job; /* NULL in an idle or background slot */
	u64 release;
	u32 progress;
};

struct ssm_core {
	struct ssm_lock lock;
	struct ssm_queue queue;
	u64 now; /* the first slot that is not decided */
	struct ssm_live_job *chosen; /* the EDF pick, while now < chosen_until */
	u64 chosen_until;
	bool ahead_waits; /* the decision for slot now - 1 is not taken yet */
	struct ssm_decision ahead;
	struct ssm_decision running;
	u64 running_slot;
	struct ssm_task *background; /* a ring; this one's turn is next */
	u64 generation; /* of the latest snapshot */
	u64 late_decisions;
	u64 slots_missed;

	/* Changed by the serialised calls only. */
	struct ssm *ssm;
	u32 cpu;
	bool changing;
	size_t nr_jobs;
	struct ssm_live_job *jobs;
	struct ssm_table *table; /* built when first needed */
};

/*
 * A change reaches the cores one job at a time, behind a gate. If the change is
 * complete first, it commits; if a core gets to a gated job first, the core
 * abandons it. One compare-and-swap decides this for all cores.
 */
enum ssm_gate { SSM_GATE_OPEN, SSM_GATE_COMMITTED, SSM_GATE_ABANDONED };

struct ssm {
	void (*notify)(enum ssm_event_kind kind, struct ssm_task *task, u32 core, u64 slot);
	int gate;
	u64 gate_slot;
	u64 next_rank;
	size_t nr_tasks;
	size_t nr_jobs;
	size_t nr_cores;
	struct ssm_core **cores;
	struct ssm_core *by_cpu[SSM_MAX_CPUS];
};

/* Will it recur for ever, if the change under way is made? */
static inline bool ssm_is_steady(const struct ssm_live_job *live)
{
	return live->demand.period && live->job.until == SSM_NEVER && live->role != SSM_LEAVES;
}

/* dispatch.c; the caller holds the core's lock. */
void ssm_save_for_snapshot(struct ssm_live_job *live);
void ssm_enqueue(struct ssm_live_job *live);
void ssm_dequeue(struct ssm_live_job *live);

/* schedule.c */
struct ssm_live_job *ssm_job_create(struct ssm_core *core, struct ssm_task *task,
				    const struct ssm_demand *demand);
void ssm_job_destroy(struct ssm_live_job *live);
bool ssm_job_needs_slots(const struct ssm_live_job *live);
void ssm_forget_table(struct ssm_core *core);
void ssm_update_background(struct ssm_task *task);
u64 ssm_core_now(struct ssm_core *core);

/* snapshot.c */
struct ssm_demand *ssm_steady_demands(const struct ssm_core *core, size_t *count,
				      size_t *first_new);
u32 ssm_steady_cycle(const struct ssm_core *core);
bool ssm_snapshot(struct ssm_core *core, u64 leave_at, struct ssm_forecast *forecast);

/* spare.c */
enum ssm_result ssm_spare_from(struct ssm_core *core, u64 start, u32 deadline, u32 *spare);

/* change.c */
struct ssm_change {
	struct ssm *ssm;
	const struct ssm_request *requests;
	size_t count;
	bool whole_periods;
	size_t nr_new_tasks;
};

enum ssm_result ssm_change_stage(struct ssm_change *change, struct ssm_refusal *refusal);
void ssm_change_first_job(const struct ssm_change *change, const struct ssm_live_job *live,
			  u64 start, struct ssm_job *job);
bool ssm_change_commit(struct ssm_change *change, u64 start);
void ssm_change_finish(struct ssm_change *change, bool committed);

#endif /* SSM_INTERNAL_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What the core's files share: a running schedule's own structures and calls. */
#ifndef SSM_INTERNAL_H
#define SSM_INTERNAL_H

#include "outlook.h"
#include "ssm.h"
#include "tokens.h"

/* A job's part in the change that is being made. */
enum ssm_role { SSM_STAYS, SSM_JOINS, SSM_LEAVES, SSM_ADAPTS };

/* What an event-triggered job has besides. */
struct ssm_server {
	/* Under the core's lock. */
	bool awake; /* or it will be by @wake_slot */
	bool alarm_finds_none; /* no token is ready by then */
	u64 wake_slot; /* the first boundary after its wake-up */
	struct ssm_tokens tokens; /* none before its start */
	u32 ahead; /* the lots that its stretches use up */
	u32 nr_saved_lots;
	struct ssm_lot saved_lots[SSM_MAX_LOTS];
	s64 unpaid_ns; /* run time beyond its slots */
	u64 given_by_last_sleep;
	u64 first_release;

	/* While it has the role SSM_ADAPTS. */
	struct ssm_demand former;
	struct ssm_demand wanted;

	struct ssm_live_job *next; /* under the task's lock */
};

struct ssm_live_job {
	/* Under the core's lock. A job is in the queue exactly while it has budget remaining. */
	struct ssm_job job;
	enum ssm_role pending_role;
	u32 nr_stretches;
	u64 pending_from;
	u64 saved_generation;
	u64 saved_release;
	u32 saved_remaining;

	/* Changed by the serialised calls only. */
	struct ssm_task *task; /* NULL for housekeeping */
	struct ssm_core *core;
	struct ssm_server *server; /* NULL for a timed job */
	struct ssm_demand demand;
	enum ssm_role role;
	struct ssm_live_job *next_of_task;
	struct ssm_live_job *next_on_core;
	struct ssm_live_job **link_on_core;
};

/* Slots in a row that go to one job, to one background task or to nobody. */
struct ssm_stretch {
	u64 end;
	struct ssm_task *task;
	struct ssm_live_job *job;
	/* The job as it stands before the first of these slots that has not begun. */
	u64 release;
	u32 remaining; /* for a background task, of its share */
	u32 paid; /* slots that it gave to the job which it pre-empts, until it begins */
	struct ssm_live_job *payee;
	bool ends_lot;
	bool is_final; /* the job has no release left after it */
	bool exhausts; /* an event-triggered job then has to wait for its next token */
	bool recurs; /* whole periods of the job, whose task has the slots in between too */
};

/* A turn of more stretches than this is cut in two. A power of two. */
#define SSM_STRETCHES 16U
/* How many turns are made ready ahead of time. */
#define SSM_TURNS 4U

/* A turn that needs nothing but to be handed out. */
struct ssm_turn {
	struct ssm_task *task;
	u64 end;
};

/* Slot now - 1. */
struct ssm_running {
	struct ssm_task *task;
	struct ssm_live_job *job; /* NULL in an idle or background slot */
	u32 remaining; /* of the job, after this slot */
	bool exhausts;
};

/*
 * Four cursors, each a slot number, say how far a core has got:
 *
 *     counted  | begun, not | rest of the | the ready turns, and | only in
 *              | counted    | turn        | further stretches    | the queue
 *   -----------+------------+-------------+----------------------+---------->
 *             now         taken         until                 decided
 *              |<----------------- the stretches --------------->|
 *
 * The clock is somewhere from @taken on. Counting moves @now, which may pass @taken. An edit
 * counts up to the clock and takes back all stretches, so that @decided is @now.
 */
struct ssm_core {
	struct ssm_lock lock;
	bool is_ahead; /* ssm_decide() has nothing to do */
	u32 next_turn, nr_turns; /* in @turns; the next starts at @until */
	u32 tolerance; /* slots by which a turn may begin late */
	struct ssm_turn turns[SSM_TURNS];
	u64 decide_by;
	u64 taken; /* the slots before this have begun, whether @now shows it yet or not */
	u32 first, last; /* the stretches, which lead from @now to @decided */
	u64 now; /* the first slot that is not counted as begun */
	u64 until; /* where ssm_take() will next be called; from @now to @decided */
	u64 decided;
	struct ssm_running running;
	struct ssm_queue queue;
	struct ssm_task *background; /* a ring; this one's turn is next */
	u32 background_used; /* of its share */
	bool has_backlog; /* a job has left or changed since the last slot that no job wanted */
	/* See handout.c. */
	bool owes_housekeeping;
	u64 extra_housekeeping_end;
	struct ssm_task *started_early;
	u64 asks_at;
	u64 generation; /* of the latest snapshot */
	u64 snapshot_slot;
	u64 late_decisions;
	u64 slots_missed;
	u64 slots_given;
	u64 overruns;
	struct ssm_stretch stretches[SSM_STRETCHES];

	/* Changed by the serialised calls only. */
	struct ssm *ssm;
	u32 cpu;
	bool changing;
	size_t nr_jobs;
	size_t nr_servers;
	struct ssm_live_job *jobs;
	struct ssm_intervals *intervals; /* built when first needed */
};

/*
 * A change reaches the cores one job at a time, and is pending meanwhile. If it is
 * complete first, it commits; if a core gets to a pending job first, the core
 * abandons it. One compare-and-swap decides this for all cores.
 *
 *                           pending_from
 *   leaving job   --#----#-------|--#----#--   shut out if the change is COMMITTED
 *   joining job                  |-#---#---#   shut out if the change is ABANDONED
 *
 *   PENDING --+-- all jobs are marked before pending_from begins ------> COMMITTED
 *             +-- a core must decide on a release from pending_from on -> ABANDONED
 */
enum ssm_change_state { SSM_CHANGE_PENDING, SSM_CHANGE_COMMITTED, SSM_CHANGE_ABANDONED };

struct ssm {
	void (*notify)(enum ssm_notice_kind kind, struct ssm_task *task, u32 core, u64 slot,
		       u32 nr_slots);
	u64 (*clock)(void);
	void (*turn_cut_short)(u32 core);
	struct ssm_task *housekeeping;
	u64 slot_ns;
	u32 grain; /* in slots, like the next */
	u32 dispatch; /* rounded down */
	bool starts_early;
	bool switch_pauses; /* see ssm_leaves_at() */
	int change_state;
	u64 next_rank;
	size_t nr_tasks;
	size_t nr_jobs;
	size_t nr_cores;
	struct ssm_demand housekeeping_demand;
	struct ssm_core *cores[SSM_MAX_CORES];
	struct ssm_core *by_cpu[SSM_MAX_CPUS];
};

/* Will it recur for ever, if the change under way is made? */
static inline bool ssm_is_steady(const struct ssm_live_job *live)
{
	return live->demand.period && live->job.until == SSM_NEVER && live->role != SSM_LEAVES;
}

/* The first slot that has not begun by the clock, however late a core is. 0 with no clock. */
static inline u64 ssm_next_slot(const struct ssm *ssm)
{
	return ssm->clock ? ssm->clock() + 1 : 0;
}

static inline struct ssm_stretch *ssm_stretch(struct ssm_core *core, u32 index)
{
	return &core->stretches[index % SSM_STRETCHES];
}

static inline u32 ssm_least_charge(const struct ssm *ssm)
{
	return SSM_DISPATCHES_PER_WAKE_UP * ssm->dispatch;
}

static inline bool ssm_may_start_early(const struct ssm_core *core)
{
	return core->ssm->starts_early && ssm_read_once(core->nr_servers);
}

/* About the last @nr_slots that have begun. */
static inline void ssm_notify(struct ssm_core *core, enum ssm_notice_kind kind,
			      struct ssm_task *task, u32 nr_slots)
{
	if (core->ssm->notify)
		core->ssm->notify(kind, task, core->cpu, core->now - (nr_slots ?: 1), nr_slots);
}

/* invariants.c; the caller holds the core's lock. */
void ssm_check_invariants(struct ssm_core *core);

static inline unsigned long ssm_lock_core(struct ssm_core *core) SSM_ACQUIRES(&core->lock.raw)
{
	return ssm_lock(&core->lock);
}

static inline void ssm_unlock_core(struct ssm_core *core, unsigned long flags)
	SSM_RELEASES(&core->lock.raw)
{
	if (SSM_CHECKED)
		ssm_check_invariants(core);
	ssm_unlock(&core->lock, flags);
}

/* Within an edit the queue stands at the present, and may be changed. */
static inline void ssm_assert_editing(struct ssm_core *core)
{
	ssm_assert_held(&core->lock);
	ssm_assert(core->first == core->last);
}

/* lookahead.c; the caller holds the core's lock. */
void ssm_save_for_snapshot(struct ssm_live_job *live);
void ssm_job_enter(struct ssm_live_job *live);
void ssm_job_leave(struct ssm_live_job *live);
bool ssm_decide_stretch(struct ssm_core *core, bool due);
void ssm_stretch_seek(struct ssm_stretch *stretch, u64 slot);
void ssm_take_back_stretches(struct ssm_core *core);

/* dispatch.c. Whatever changes the queue or the background ring does so within an edit. */
void ssm_catch_up(struct ssm_core *core);
/* An edit under a lock that is held already, as of when @next_slot was the first yet to begin. */
void ssm_open_queue(struct ssm_core *core, u64 next_slot);
void ssm_close_queue(struct ssm_core *core);
unsigned long ssm_begin_edit(struct ssm_core *core) SSM_ACQUIRES(&core->lock.raw);
void ssm_end_edit(struct ssm_core *core, unsigned long flags) SSM_RELEASES(&core->lock.raw);
/* Takes back what was decided ahead, since something that it rested on has changed. */
void ssm_decide_afresh(struct ssm_core *core);
/* Counts the slots that have begun by the clock, and returns the first that has not. */
u64 ssm_count_to_present(struct ssm_core *core);

/* handout.c; the caller holds the core's lock. */
struct ssm_task *ssm_hand_out(struct ssm_core *core, u64 slot, u64 *until);
bool ssm_early_start_changed(struct ssm_core *core);

/* schedule.c */
struct ssm_live_job *ssm_job_create(struct ssm_core *core, struct ssm_task *task,
				    const struct ssm_demand *demand);
void ssm_job_destroy(struct ssm_live_job *live);
bool ssm_job_needs_slots(const struct ssm_live_job *live);
void ssm_forget_intervals(struct ssm_core *core);
void ssm_leave_background(struct ssm_task *task);
void ssm_update_background(struct ssm_task *task);

/* server.c */
bool ssm_server_create(struct ssm_live_job *live);
void ssm_server_detach(struct ssm_live_job *live);
void ssm_server_start(struct ssm_live_job *live);
bool ssm_server_may_wake(const struct ssm_live_job *live);
bool ssm_server_make_room(struct ssm_live_job *live, u32 budget);
void ssm_server_adapt(struct ssm_live_job *live, const struct ssm_demand *demand);

/* From when the tokens of a server's @job count as released, if it adapts to @demand at @now. */
static inline u64 ssm_adapted_release(const struct ssm_job *job, const struct ssm_demand *demand,
				      u64 now)
{
	if (!job->remaining || job->release >= now || job->due >= now + demand->deadline)
		return now;
	return job->due > job->release + demand->deadline ? job->due - demand->deadline :
							    job->release;
}

/* Has it had its last slot? The caller holds the core's lock. */
static inline bool ssm_job_has_ended(const struct ssm_live_job *live)
{
	return !live->job.remaining && !live->nr_stretches &&
	       !(live->server && ssm_server_may_wake(live));
}

/* snapshot.c */
struct ssm_demand *ssm_steady_demands(const struct ssm_core *core, size_t *count,
				      size_t *first_new);
u32 ssm_steady_cycle(const struct ssm_core *core);
bool ssm_snapshot(struct ssm_core *core, u64 leave_at, struct ssm_forecast *forecast);
bool ssm_snapshot_outlook(struct ssm_core *core, u64 leave_at, struct ssm_outlook *outlook);

/* spare.c */
enum ssm_result ssm_spare_from(struct ssm_core *core, u64 start, u32 deadline, u64 *effort,
			       u32 *spare);

/* change.c */
enum ssm_change_kind {
	SSM_ADMISSION, /* new periodic tasks, from the earliest safe slot */
	SSM_SWITCH, /* other jobs for periodic tasks, in whole periods */
	SSM_SUBMISSION, /* one job for each task, released now */
};

struct ssm_change {
	enum ssm_change_kind kind;
	struct ssm *ssm;
	const struct ssm_request *requests;
	size_t count;
	size_t nr_new_tasks;
	bool may_fit_with_pause;
	u64 effort; /* what is left of SSM_MAX_EFFORT */
};

u64 ssm_leaves_at(const struct ssm_live_job *live, u64 start);
enum ssm_result ssm_change_stage(struct ssm_change *change, struct ssm_refusal *refusal);
void ssm_change_first_job(const struct ssm_change *change, const struct ssm_live_job *live,
			  u64 start, struct ssm_job *job);
bool ssm_change_bridge(struct ssm_change *change);
bool ssm_change_commit(struct ssm_change *change, u64 start);
void ssm_change_finish(struct ssm_change *change, bool committed);

#endif /* SSM_INTERNAL_H */

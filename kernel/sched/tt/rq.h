/* SPDX-License-Identifier: GPL-2.0-only */
/* What the scheduler core sees of SCHED_TT: its runqueue and its hooks. */
#ifndef _KERNEL_SCHED_TT_RQ_H
#define _KERNEL_SCHED_TT_RQ_H

#include <linux/hrtimer.h>
#include <linux/irq_work.h>
#include <linux/sched/tt_hooks.h>
#include <linux/tracepoint-defs.h>

struct affinity_context;
struct sched_attr;

/* Further flags of struct affinity_context, clear of those in sched.h. */
#define SCA_TT 0x100 /* the class's own change */
#define SCA_TT_UNBIND 0x200 /* restore the former mask and end the binding */

static inline bool tt_policy(int policy)
{
	return IS_ENABLED(CONFIG_SCHED_CLASS_TT) && policy == SCHED_TT;
}

/* The way from a boundary to the slot's thread. */
enum tt_probe_point {
	TT_PROBE_TICK,
	TT_PROBE_TICK_END,
	TT_PROBE_SCHEDULE,
	TT_PROBE_PICK,
	TT_PROBE_PICK_END,
	TT_PROBE_SWITCHED,
};

#ifdef CONFIG_SCHED_CLASS_TT

/**
 * struct tt_holders - threads that run outside a slot because others wait for them
 * @kernel: those in the way on a kernel lock
 * @user: those that own a PI futex, which they may keep for ever
 * @timer: ends their turn, or their wait for the next
 * @window_end: rq clock at which @window_used starts again
 * @window_used: their run time in this window
 * @grain_end: CLOCK_MONOTONIC at which @grain_used starts again
 * @grain_used: their run time in this grain while the owner was runnable
 */
struct tt_holders {
	struct list_head kernel;
	struct list_head user;
	struct hrtimer timer;
	u64 window_end;
	u64 window_used;
	ktime_t grain_end;
	u64 grain_used;
};

/**
 * struct tt_housekeeping - the turns of the lower classes' threads
 * @on: this is a housekeeping slot
 * @in_turn: @level's turn has not ended
 * @level: the priority level that had the latest turn
 * @timer: ends a turn
 */
struct tt_housekeeping {
	bool on;
	bool in_turn;
	int level;
	struct hrtimer timer;
};

/* What the sched_tt_dispatch event gathers, while it is enabled. */
struct tt_probes {
	bool awaited; /* a turn has begun, and its thread has not run yet */
	bool moved;
	u64 slot;
	u64 late_ns;
	u64 times[TT_PROBE_SWITCHED + 1];
};

/**
 * struct tt_rq - a CPU's SCHED_TT state, under the rq lock
 * @task: the task that this slot belongs to
 * @owner: that task's thread, while it is runnable here
 * @nr_running: @owner and the holders; parked threads do not count
 * @follows: the CPU is a TT core, and follows the timetable
 * @hands_over: one owner is leaving, and the next is about to arrive
 * @timer: fires at the boundary where @task may change; this CPU's alone, like the next seven
 * @turn_end: that boundary
 * @alarm_timer: see alarms.c
 * @fired_at: when @timer last fired
 * @scaled_lead: see early.c
 * @times_start: this turn's start is one to learn the lead from
 * @gathers_asks: see wakeups.c
 * @asked: the same
 * @ask_again: for when the manager changes its mind before that
 * @interrupted_at: when the present interrupt began, or 0; this CPU's alone
 * @waiting_since: sched_clock_cpu() when another thread went ahead of @owner, or 0
 * @holders: see holders.c
 * @housekeeping: see housekeeping.c
 * @probes: see probes.c
 */
struct tt_rq {
	struct sched_tt_task *task;
	struct task_struct *owner;
	unsigned int nr_running;
	bool follows;
	bool hands_over;
	struct hrtimer timer;
	ktime_t turn_end;
	struct hrtimer alarm_timer;
	ktime_t fired_at;
	u64 scaled_lead;
	bool times_start;
	bool gathers_asks;
	bool asked;
	struct irq_work ask_again;
	ktime_t interrupted_at;
	u64 waiting_since;
	struct tt_holders holders;
	struct tt_housekeeping housekeeping;
	struct tt_probes probes;
};

extern const struct sched_class tt_sched_class;

/* Nobody behind an owner can run, so the core needs no tick for them. */
#define tt_shields(rq) ((rq)->tt.owner || (rq)->tt.hands_over)

void init_tt_rq(struct rq *rq);
void init_tt_entity(struct task_struct *p);
bool tt_core(int cpu);
void tt_fork(struct task_struct *p);
void tt_wake_up_new_task(struct task_struct *p);
int tt_policy_to_keep(struct task_struct *p, const struct sched_attr *attr, int policy);
bool tt_intercept_policy(struct task_struct *p, const struct sched_attr *attr, int policy,
			 bool user, int *result);
bool tt_intercept_affinity(struct task_struct *p, struct affinity_context *ctx, int *result);
struct sched_dl_entity *tt_dl_donor(void);
struct task_struct *__tt_pick_owner(struct rq *rq);

/* The usual dispatch, with the last thread put back. NULL leaves the pick to the classes. */
#define tt_pick_owner(rq) ((rq)->tt.owner ? __tt_pick_owner(rq) : NULL)

void __tt_before_sleep(void);

static inline void tt_before_sleep(struct task_struct *p)
{
	if (unlikely(tt_policy(p->policy)))
		__tt_before_sleep();
}

void __tt_take_timer_back(void);

/* For a thread that has just been switched to. */
static inline void tt_take_timer_back(void)
{
	if (unlikely(READ_ONCE(current->tt.held_timer) || READ_ONCE(current->tt.held_device_timer)))
		__tt_take_timer_back();
}

DECLARE_TRACEPOINT(sched_tt_dispatch);
void __tt_probe(enum tt_probe_point point);

static __always_inline void tt_probe(enum tt_probe_point point)
{
	if (tracepoint_enabled(sched_tt_dispatch))
		__tt_probe(point);
}

#else

#define tt_shields(rq) ((void)(rq), false)
#define tt_pick_owner(rq) ((void)(rq), NULL)

static inline void tt_probe(enum tt_probe_point point)
{
}
static inline void tt_before_sleep(struct task_struct *p)
{
}
static inline void tt_take_timer_back(void)
{
}
static inline void init_tt_rq(struct rq *rq)
{
}
static inline void init_tt_entity(struct task_struct *p)
{
}
static inline bool tt_core(int cpu)
{
	return false;
}
static inline void tt_fork(struct task_struct *p)
{
}
static inline void tt_wake_up_new_task(struct task_struct *p)
{
}
static inline struct sched_dl_entity *tt_dl_donor(void)
{
	return NULL;
}

static inline int tt_policy_to_keep(struct task_struct *p, const struct sched_attr *attr,
				    int policy)
{
	return policy;
}

static inline bool tt_intercept_policy(struct task_struct *p, const struct sched_attr *attr,
				       int policy, bool user, int *result)
{
	return false;
}

static inline bool tt_intercept_affinity(struct task_struct *p, struct affinity_context *ctx,
					 int *result)
{
	return false;
}

#endif

#endif /* _KERNEL_SCHED_TT_RQ_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of the class share. */
#ifndef _KERNEL_SCHED_TT_INTERNAL_H
#define _KERNEL_SCHED_TT_INTERNAL_H

#include <linux/mmu_context.h>
#include <linux/sched/clock.h>
#include <linux/sched/cputime.h>
#include <linux/sched/tt_rules.h>

#include "../sched.h"

/* Of lock holders, and of the lower classes in a housekeeping slot. */
#define TT_TURNS_PER_GRAIN 16

/*
 * Where a runnable thread of the class stands. A parked thread is queued as far
 * as the core knows, but is on no list and does not count in nr_running.
 *
 *                 its slot starts
 *        PARKED -------------------> OWNER
 *         |  ^  <-------------------   |
 *  gets a |  |    ends, or it yields   | ends while
 *  waiter v  | unlocks                 | somebody waits
 *        HOLDER <----------------------+
 */
enum tt_place {
	TT_PARKED,
	TT_OWNER,
	TT_KERNEL_HOLDER,
	TT_USER_HOLDER,
};

/* Constant while a manager is attached. */
struct tt_timetable {
	const struct sched_tt_manager *manager;
	ktime_t epoch;
	u64 slot_ns;
	u64 grain_ns;
	u64 hide_ns; /* see early.c */
	struct cpumask cores;
};

extern struct tt_timetable tt_timetable;

static inline struct task_struct *tt_curr(struct rq *rq)
{
	return rcu_dereference_protected(rq->curr, lockdep_is_held(__rq_lockp(rq)));
}

static inline bool tt_is_holder(const struct task_struct *p)
{
	return p->tt.place >= TT_KERNEL_HOLDER;
}

/* The result stays valid for as long as interrupts are off, or under RCU. */
static inline struct task_struct *tt_thread(const struct sched_tt_task *task)
{
	/* Pairs with the release in sched_tt_bind(). */
	return task ? smp_load_acquire(&task->thread) : NULL;
}

/*
 * Under core scheduling an SMT sibling may have picked for @rq already. That pick
 * holds until a thread is queued or dequeued, which is not how this class changes its mind.
 */
static inline void tt_outdate_siblings_pick(struct rq *rq)
{
#ifdef CONFIG_SCHED_CORE
	if (sched_core_enabled(rq))
		rq->core->core_task_seq++;
#endif
}

/* alarms.c */
void tt_alarms_init(struct tt_rq *tt);
void tt_hold_timers(struct rq *rq, struct task_struct *p);
void tt_hold_sleepers_timers(struct rq *rq, struct task_struct *p);
void tt_release_timers(struct rq *rq, struct task_struct *p);
void tt_watch_alarm(struct rq *rq, struct task_struct *p, bool may_wake);

static inline bool tt_has_timer(struct task_struct *p)
{
	struct hrtimer *timer = READ_ONCE(p->tt.sleep_timer) ?: p->tt.vcpu_timer;

	return (timer && hrtimer_is_queued(timer)) || unlikely(p->tt.device_timer);
}

/* @p is leaving the core. If it sleeps and still has its timer, then it needs that to wake. */
static inline void tt_hold_parked_timer(struct rq *rq, struct task_struct *p)
{
	if (tt_has_timer(p) && task_on_rq_queued(p))
		tt_hold_timers(rq, p);
}

static inline void tt_stop_watching_alarm(struct rq *rq)
{
	if (unlikely(hrtimer_is_queued(&rq->tt.alarm_timer)))
		hrtimer_try_to_cancel(&rq->tt.alarm_timer);
}

/* class.c */
void tt_update_curr(struct rq *rq);
void tt_resched_if_needed(struct rq *rq);
void tt_reconsider(struct rq *rq, struct task_struct *p);
void tt_set_slot_task(struct rq *rq, struct sched_tt_task *task);

/* early.c */
#define TT_LEAD_SHIFT 16

void tt_await_true_boundary(struct rq *rq, ktime_t slot_start, bool at_boundary);

/* How long after the manager's boundary this core switches. */
static inline u64 tt_switch_delay(struct rq *rq)
{
	return tt_timetable.hide_ns - (rq->tt.scaled_lead >> TT_LEAD_SHIFT);
}

/* holders.c */
void tt_holders_init(struct tt_holders *holders);
enum tt_place tt_place_outside_slot(struct rq *rq, struct task_struct *p);
void tt_holder_add(struct rq *rq, struct task_struct *p);
void tt_holder_charge(struct rq *rq, u64 ns);
struct task_struct *tt_holder_choose(struct rq *rq);
void tt_holders_arm_timer(struct rq *rq, struct task_struct *next);

/* A quick yes where tt_place_outside_slot() would say TT_PARKED. */
static inline bool tt_holds_nothing(struct task_struct *p)
{
	return !is_migration_disabled(p) && tt_policy(p->policy) &&
	       RB_EMPTY_ROOT(&p->pi_waiters.rb_root) && !READ_ONCE(p->pi_blocked_on) &&
	       p->tt.task && !READ_ONCE(p->tt.task->changer);
}

static inline bool tt_has_holders(struct rq *rq)
{
	return rq->tt.nr_running > !!rq->tt.owner;
}

/* housekeeping.c */
void tt_housekeeping_init(struct tt_housekeeping *housekeeping);
void tt_housekeeping_set(struct rq *rq, bool on);
struct task_struct *tt_housekeeping_choose(struct rq *rq);

/* losses.c */
void tt_owner_waits(struct rq *rq);
void __tt_owner_stops_waiting(struct rq *rq);
void tt_turn_begins_late(struct rq *rq, u64 late_ns);

static inline void tt_owner_stops_waiting(struct rq *rq)
{
	if (unlikely(rq->tt.waiting_since))
		__tt_owner_stops_waiting(rq);
}

/* migrate.c */
void tt_move_to_its_core(struct task_struct *p);
void tt_move_work(struct irq_work *work);
void tt_move_soon_if_astray(struct rq *rq, struct task_struct *p);

/* For a thread that has a task. */
static inline bool tt_is_on_its_core(struct rq *rq, struct task_struct *p)
{
	return READ_ONCE(p->tt.task->cpu) == cpu_of(rq) &&
	       cpumask_test_cpu(cpu_of(rq), &p->cpus_mask);
}

/* slots.c */
void tt_slots_init(struct tt_rq *tt);
void tt_ask_here(struct rq *rq);
void tt_end_job(struct rq *rq);
void tt_announce_thread(struct sched_tt_task *task);
void tt_forget_task(struct sched_tt_task *task);

/* timer.c */
void tt_timer_set(struct rq *rq, ktime_t time);

static inline void tt_timer_stop(void)
{
	__this_cpu_write(sched_tt_expires, KTIME_MAX);
}

/* wakeups.c */
void tt_thread_wakes(struct rq *rq, struct task_struct *p);
void tt_thread_sleeps(struct rq *rq, struct task_struct *p);
void tt_thread_blocks(struct rq *rq, struct task_struct *p);
void tt_end_idle_lock_wait(struct rq *rq);

/* bind.c */
int tt_create_unbinder(void);
void tt_allow_binding(void);
void tt_unbind_all(void);
bool tt_any_bound(void);
void tt_unbind_dying_soon(struct task_struct *p);
void tt_unbind_current(void);
void tt_move_off_tt_cores(struct task_struct *p, const struct cpumask *preferred);

#endif /* _KERNEL_SCHED_TT_INTERNAL_H */

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The SCHED_TT scheduling class.
 *
 * In a slot, its owner runs whenever it is runnable, ahead of every class but
 * stop. Outside its slots a thread runs only as holders.c allows. Every
 * operation is O(1).
 */
#include "internal.h"

static enum tt_place place_for(struct rq *rq, struct task_struct *p)
{
	struct sched_tt_task *task = rq->tt.task;

	/* A late core loses the thread to the core that has its newer slot. */
	if (tt_thread(task) == p && READ_ONCE(task->cpu) == cpu_of(rq))
		return TT_OWNER;
	return tt_place_outside_slot(rq, p);
}

static __always_inline void move_to_place(struct rq *rq, struct task_struct *p, enum tt_place place)
{
	enum tt_place old = p->tt.place;

	lockdep_assert_rq_held(rq);
	if (place == old)
		return;

	tt_outdate_siblings_pick(rq);
	if (old == TT_OWNER) {
		tt_owner_stops_waiting(rq);
		rq->tt.owner = NULL;
	} else if (old != TT_PARKED) {
		list_del(&p->tt.node);
	}

	p->tt.place = place;
	if (place == TT_OWNER) {
		WARN_ON_ONCE(rq->tt.owner);
		rq->tt.owner = p;
		if (unlikely(tt_curr(rq) == rq->stop))
			tt_owner_waits(rq);
	} else if (place != TT_PARKED) {
		tt_holder_add(rq, p);
	}

	if (old == TT_PARKED) {
		rq->tt.nr_running++;
		add_nr_running(rq, 1);
	} else if (place == TT_PARKED) {
		rq->tt.nr_running--;
		sub_nr_running(rq, 1);
	} else {
		sched_update_tick_dependency(rq);
	}
}

/* Only @rq's lock holder can make p->tt.rq equal or unequal to @rq. */
static void update_place(struct rq *rq, struct task_struct *p)
{
	if (p && READ_ONCE(p->tt.rq) == rq)
		move_to_place(rq, p, place_for(rq, p));
}

void tt_update_curr(struct rq *rq)
{
	s64 ran;

	if (tt_curr(rq)->sched_class != &tt_sched_class)
		return;
	ran = update_curr_common(rq);
	if (unlikely(tt_is_holder(tt_curr(rq))) && ran > 0)
		tt_holder_charge(rq, ran);
}

void tt_resched_if_needed(struct rq *rq)
{
	struct task_struct *running = tt_curr(rq)->sched_class == &tt_sched_class ? tt_curr(rq) :
										    NULL;

	/* Holders need a pick on their own CPU in any case, which sets their timer. */
	if (rq->tt.owner != running || tt_has_holders(rq))
		resched_curr(rq);
}

/* Something that place_for() reads has changed. */
void tt_reconsider(struct rq *rq, struct task_struct *p)
{
	enum tt_place old = p->tt.place;

	tt_update_curr(rq);
	update_place(rq, p);
	if (p->tt.place != old)
		tt_resched_if_needed(rq);
}

static void reconsider_owner(struct rq *rq)
{
	struct task_struct *owner = rq->tt.owner;
	enum tt_place place;

	if (!owner)
		return;
	place = place_for(rq, owner);
	/* The time so far belongs to its turn, and must not count against the holders. */
	if (unlikely(place >= TT_KERNEL_HOLDER)) {
		update_rq_clock(rq);
		tt_update_curr(rq);
	}
	move_to_place(rq, owner, place);
}

void tt_set_slot_task(struct rq *rq, struct sched_tt_task *task)
{
	struct task_struct *p = tt_thread(task);

	lockdep_assert_rq_held(rq);
	rq->tt.task = task;
	rq->tt.hands_over = p && READ_ONCE(p->tt.rq) == rq && READ_ONCE(task->cpu) == cpu_of(rq);
	reconsider_owner(rq);
	rq->tt.hands_over = false;
	update_place(rq, p);
	tt_resched_if_needed(rq);
}

static void enqueue_task_tt(struct rq *rq, struct task_struct *p, int flags)
{
	WRITE_ONCE(p->tt.rq, rq);
	WRITE_ONCE(p->tt.alarm, 0);
	update_place(rq, p);
	tt_thread_wakes(rq, p);
	tt_move_soon_if_astray(rq, p);
}

static bool dequeue_task_tt(struct rq *rq, struct task_struct *p, int flags)
{
	if (task_current(rq, p))
		tt_update_curr(rq);
	move_to_place(rq, p, TT_PARKED);
	WRITE_ONCE(p->tt.rq, NULL);
	if (flags & DEQUEUE_SLEEP)
		tt_thread_blocks(rq, p);
	return true;
}

static void yield_task_tt(struct rq *rq)
{
	if (tt_curr(rq) == rq->tt.owner)
		tt_end_job(rq);
}

/* KVM offers this when a vCPU spins, but a slot cannot be given away. */
static bool yield_to_task_tt(struct rq *rq, struct task_struct *p)
{
	return false;
}

static void wakeup_preempt_tt(struct rq *rq, struct task_struct *p, int flags)
{
	tt_resched_if_needed(rq);
}

/* The last call before the pick, and the only one at which @prev's own state is stable. */
static int balance_tt(struct rq *rq, struct task_struct *prev, struct rq_flags *rf)
{
	tt_update_curr(rq);
	update_place(rq, prev);
	/* As after a switch, this makes migrate_enable() come back through the class. */
	if (unlikely(is_migration_disabled(prev)) && tt_is_holder(prev))
		prev->cpus_ptr = cpumask_of(cpu_of(rq));
	return sched_stop_runnable(rq) || rq->tt.owner;
}

static struct task_struct *pick_task_tt(struct rq *rq)
{
	struct task_struct *next = rq->tt.owner;

	if (unlikely(tt_has_holders(rq))) {
		next = tt_holder_choose(rq) ?: next;
		tt_holders_arm_timer(rq, next);
	}
	if (likely(next == rq->tt.owner))
		tt_owner_stops_waiting(rq);
	else if (rq->tt.owner)
		tt_owner_waits(rq);
	if (!next && unlikely(rq->tt.housekeeping.on))
		return tt_housekeeping_choose(rq);
	return next;
}

static void put_prev_task_tt(struct rq *rq, struct task_struct *p, struct task_struct *next)
{
	tt_update_curr(rq);
	tt_move_soon_if_astray(rq, p);
	/* With no @next it stays on the core, and is only being changed. */
	if (next)
		tt_hold_parked_timer(rq, p);
	if (unlikely(next == rq->stop) && rq->tt.owner)
		tt_owner_waits(rq);
}

static void set_next_task_tt(struct rq *rq, struct task_struct *p, bool first)
{
	p->se.exec_start = rq_clock_task(rq);
	if (p == rq->tt.owner)
		tt_owner_stops_waiting(rq);
	/* Queued afresh while it ran, so its place may be another. */
	if (!first)
		tt_resched_if_needed(rq);
}

/* What the four calls above come to when the owner is alone in the class, without the class walk. */
struct task_struct *__tt_pick_owner(struct rq *rq)
{
	struct task_struct *prev = tt_curr(rq), *next = rq->tt.owner;

	if (tt_has_holders(rq) || rq->tt.waiting_since || sched_stop_runnable(rq) || scx_enabled())
		return NULL;
	if (prev->sched_class == &tt_sched_class) {
		if (prev == next || !tt_holds_nothing(prev))
			return NULL;
		update_curr_common(rq);
		if (unlikely(!tt_is_on_its_core(rq, prev)))
			tt_move_soon_if_astray(rq, prev);
		tt_hold_parked_timer(rq, prev);
	} else if (task_on_rq_queued(prev)) {
		prev->sched_class->put_prev_task(rq, prev, next);
	} else {
		/* Its class may want to pull a successor. */
		return NULL;
	}
	prev->dl_server = NULL;
	next->dl_server = NULL;
	next->se.exec_start = rq_clock_task(rq);
	return next;
}

static int select_task_rq_tt(struct task_struct *p, int prev_cpu, int flags)
{
	/* Only a boosted thread has a choice. A bound one is allowed on one CPU. */
	return prev_cpu;
}

#ifdef CONFIG_SCHED_CORE
/* Keeps an SMT sibling from picking a parked thread for its cookie. */
static int task_is_throttled_tt(struct task_struct *p, int cpu)
{
	return p->tt.place != TT_OWNER;
}
#endif

static void task_tick_tt(struct rq *rq, struct task_struct *p, int queued)
{
	tt_update_curr(rq);
}

static void switched_to_tt(struct rq *rq, struct task_struct *p)
{
	/* It may come from a deadline boost, which the core no longer undoes. */
	p->dl.pi_se = &p->dl;
	tt_resched_if_needed(rq);
}

static void switched_from_tt(struct rq *rq, struct task_struct *p)
{
	/* The lower classes take a running newcomer for the highest there is. */
	if (task_current(rq, p))
		resched_curr(rq);
}

static void prio_changed_tt(struct rq *rq, struct task_struct *p, int oldprio)
{
	tt_resched_if_needed(rq);
}

DEFINE_SCHED_CLASS(tt) = {
	.enqueue_task = enqueue_task_tt,
	.dequeue_task = dequeue_task_tt,
	.yield_task = yield_task_tt,
	.yield_to_task = yield_to_task_tt,
	.wakeup_preempt = wakeup_preempt_tt,
	.balance = balance_tt,
	.pick_task = pick_task_tt,
	.put_prev_task = put_prev_task_tt,
	.set_next_task = set_next_task_tt,
	.select_task_rq = select_task_rq_tt,
	.set_cpus_allowed = set_cpus_allowed_common,
	.task_tick = task_tick_tt,
	.switched_from = switched_from_tt,
	.switched_to = switched_to_tt,
	.prio_changed = prio_changed_tt,
	.update_curr = tt_update_curr,
#ifdef CONFIG_SCHED_CORE
	.task_is_throttled = task_is_throttled_tt,
#endif
};

/*
 * The caller's full barrier pairs with the one after __schedule() has taken the rq lock,
 * which is after the owner has left.
 */
bool sched_tt_waits_behind_owner(struct task_struct *p)
{
	struct task_struct *owner = READ_ONCE(task_rq(p)->tt.owner);

	return owner && owner != p && !READ_ONCE(p->on_cpu);
}

void init_tt_entity(struct task_struct *p)
{
	p->tt = (struct sched_tt_entity){ .place = TT_PARKED };
}

void __init init_tt_rq(struct rq *rq)
{
	tt_slots_init(&rq->tt);
	tt_alarms_init(&rq->tt);
	tt_holders_init(&rq->tt.holders);
	tt_housekeeping_init(&rq->tt.housekeeping);
}

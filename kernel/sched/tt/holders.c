// SPDX-License-Identifier: GPL-2.0-only
/*
 * Threads that run outside any slot of their own, because others wait for them:
 * a TT thread whose slot ended inside a contended lock, and any thread that
 * holds a lock which a TT thread wants.
 *
 * Both can be provoked, so both are rationed, in turns of 1/16 grain, a grain being
 * a slot or 100 us if that is longer:
 *  - A slot's owner loses at most one turn per grain, and only to the holder of
 *    a kernel lock. Neither the owner of a PI futex nor its waiter gets ahead of it.
 *  - Runnable lower classes get every other turn, on any CPU, unless the slot's
 *    owner is itself waiting for a lock.
 */
#include "internal.h"

#define SHORTEST_TURN_NS (10 * NSEC_PER_USEC)

static u64 turn_ns(void)
{
	return max_t(u64, READ_ONCE(tt_timetable.grain_ns) / TT_TURNS_PER_GRAIN, SHORTEST_TURN_NS);
}

static ktime_t end_of_grain(void)
{
	u64 grain_ns = tt_timetable.grain_ns;

	return tt_timetable.epoch +
	       (div64_u64(ktime_get() - tt_timetable.epoch, grain_ns) + 1) * grain_ns;
}

static bool owns_pi_futex(struct task_struct *p)
{
#ifdef CONFIG_FUTEX
	return !list_empty(&p->pi_state_list);
#else
	return false;
#endif
}

/*
 * The rt-mutex state is read without pi_lock. Each change to it is followed by
 * sched_tt_locks_changed(), which corrects a stale answer.
 */
enum tt_place tt_place_outside_slot(struct rq *rq, struct task_struct *p)
{
	struct sched_tt_task *task = p->tt.task;
	struct task_struct *changer;

	/*
	 * On PREEMPT_RT this is a spinlock or an rwlock, whose readers inherit no priority.
	 * The section is finished first, as it would be on any other kernel.
	 */
	if (is_migration_disabled(p))
		return TT_KERNEL_HOLDER;
	/* Boosted by a waiter, or a holder of what a waiter wants. */
	if (!tt_policy(p->policy) || !RB_EMPTY_ROOT(&p->pi_waiters.rb_root))
		return owns_pi_futex(p) ? TT_USER_HOLDER : TT_KERNEL_HOLDER;
	/* A woken waiter: nobody queued behind it can take the free lock. It does not spin. */
	if (READ_ONCE(p->pi_blocked_on))
		return READ_ONCE(p->tt.waits_for_futex) ? TT_USER_HOLDER : TT_KERNEL_HOLDER;
	if (WARN_ON_ONCE(!task))
		return TT_USER_HOLDER;
	/*
	 * One that binds or unbinds itself has no slot to finish that in. Nor is any parked
	 * on another CPU meanwhile, which could go offline without noticing it.
	 */
	changer = READ_ONCE(task->changer);
	return changer == p || (changer && !tt_core(cpu_of(rq))) ? TT_KERNEL_HOLDER : TT_PARKED;
}

bool __sched_tt_outside_slot(void)
{
	return READ_ONCE(current->tt.place) != TT_OWNER;
}

void __sched_tt_locks_changed(struct task_struct *p)
{
	struct rq_flags rf;
	struct rq *rq;

	lockdep_assert_held(&p->pi_lock);
	rq = __task_rq_lock(p, &rf);
	update_rq_clock(rq);
	/* A holder has to wake on time, in its turn or not. */
	if (!RB_EMPTY_ROOT(&p->pi_waiters.rb_root))
		tt_release_timers(rq, p);
	tt_reconsider(rq, p);
	__task_rq_unlock(rq, &rf);
}

void tt_holder_add(struct rq *rq, struct task_struct *p)
{
	struct tt_holders *holders = &rq->tt.holders;

	list_add_tail(&p->tt.node,
		      p->tt.place == TT_KERNEL_HOLDER ? &holders->kernel : &holders->user);
}

void tt_holder_charge(struct rq *rq, u64 ns)
{
	rq->tt.holders.window_used += ns;
	if (rq->tt.owner)
		rq->tt.holders.grain_used += ns;
}

static struct task_struct *first_of(struct list_head *list)
{
	return list_first_entry_or_null(list, struct task_struct, tt.node);
}

static bool lower_classes_are_due(struct rq *rq)
{
	struct task_struct *slot_thread = tt_thread(rq->tt.task);

	if (slot_thread && READ_ONCE(slot_thread->pi_blocked_on))
		return false;
	return rq->tt.holders.window_used >= turn_ns() && rq->nr_running > rq->tt.nr_running;
}

struct task_struct *tt_holder_choose(struct rq *rq)
{
	struct tt_holders *holders = &rq->tt.holders;

	if (rq_clock(rq) >= holders->window_end) {
		holders->window_end = rq_clock(rq) + 2 * turn_ns();
		holders->window_used = 0;
	}
	if (rq->tt.owner && ktime_get() >= holders->grain_end) {
		holders->grain_end = end_of_grain();
		holders->grain_used = 0;
	}
	if (rq->tt.owner)
		return holders->grain_used < turn_ns() ? first_of(&holders->kernel) : NULL;
	if (lower_classes_are_due(rq))
		return NULL;
	return first_of(&holders->kernel) ?: first_of(&holders->user);
}

/* Sets the timer for when tt_holder_choose() will stop answering @next. */
void tt_holders_arm_timer(struct rq *rq, struct task_struct *next)
{
	struct tt_holders *holders = &rq->tt.holders;
	u64 used = rq->tt.owner ? holders->grain_used : holders->window_used;
	u64 delay;

	if (next && next == rq->tt.owner) {
		if (list_empty(&holders->kernel))
			hrtimer_try_to_cancel(&holders->timer);
		else
			hrtimer_start(&holders->timer, holders->grain_end,
				      HRTIMER_MODE_ABS_PINNED_HARD);
		return;
	}
	if (next && used < turn_ns())
		delay = turn_ns() - used;
	else
		delay = holders->window_end - rq_clock(rq);
	/* What it runs in the next grain counts against that one. */
	if (rq->tt.owner)
		delay = clamp_t(s64, holders->grain_end - ktime_get(), 0, delay);
	hrtimer_start(&holders->timer, max_t(u64, delay, SHORTEST_TURN_NS),
		      HRTIMER_MODE_REL_PINNED_HARD);
}

static enum hrtimer_restart end_holders_turn(struct hrtimer *timer)
{
	struct rq *rq = container_of(timer, struct rq, tt.holders.timer);
	struct rq_flags rf;

	rq_lock(rq, &rf);
	if (tt_has_holders(rq)) {
		/* Holders take turns among themselves too. */
		if (tt_is_holder(tt_curr(rq))) {
			list_del(&tt_curr(rq)->tt.node);
			tt_holder_add(rq, tt_curr(rq));
		}
		tt_outdate_siblings_pick(rq);
		resched_curr(rq);
	}
	rq_unlock(rq, &rf);
	return HRTIMER_NORESTART;
}

void __init tt_holders_init(struct tt_holders *holders)
{
	INIT_LIST_HEAD(&holders->kernel);
	INIT_LIST_HEAD(&holders->user);
	hrtimer_init(&holders->timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	holders->timer.function = end_holders_turn;
}

/*
 * The deadline class wipes the parameters of a thread that leaves it, so a
 * SCHED_DEADLINE holder is not lifted into this class. It inherits from this
 * entity instead, which exempts it from throttling until it unlocks.
 */
struct sched_dl_entity *tt_dl_donor(void)
{
	static struct sched_dl_entity donor = {
		.dl_runtime = NSEC_PER_MSEC,
		.dl_deadline = NSEC_PER_MSEC,
		.dl_period = NSEC_PER_MSEC,
		.pi_se = &donor,
	};

	return &donor;
}

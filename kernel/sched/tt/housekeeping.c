// SPDX-License-Identifier: GPL-2.0-only
/*
 * Housekeeping slots, in which no runnable thread of a lower class starves.
 *
 * Leaving the slot to those classes is not enough. A SCHED_DEADLINE or SCHED_FIFO
 * thread that would use a fraction of a whole core can use all that the timetable
 * leaves of it, and the host then waits for ever for a per-CPU kernel thread or an RCU
 * reader. So the priority levels take turns, and at a real-time level so do its threads:
 *
 *   deadline -> each real-time priority that has a thread -> fair -> deadline ...
 */
#include "internal.h"

#define DEADLINE_LEVEL (MAX_DL_PRIO - 1)
#define FAIR_LEVEL MAX_RT_PRIO

/* Timed from the pick, so it has to outlast a slow context switch. */
#define SHORTEST_TURN_NS (50 * NSEC_PER_USEC)

/* Even a lone such thread has turns, since nobody who wakes up behind it causes a pick. */
static bool may_starve_others(struct rq *rq)
{
	return sched_dl_runnable(rq) || sched_rt_runnable(rq);
}

static struct task_struct *first_real_time(struct rt_prio_array *array, int level)
{
	struct sched_rt_entity *first =
		list_first_entry_or_null(&array->queue[level], struct sched_rt_entity, run_list);

#ifdef CONFIG_RT_GROUP_SCHED
	while (first && first->my_q) {
		array = &first->my_q->active;
		first = list_first_entry_or_null(&array->queue[first->my_q->highest_prio.curr],
						 struct sched_rt_entity, run_list);
	}
#endif
	return first ? container_of(first, struct task_struct, rt) : NULL;
}

static struct task_struct *first_at(struct rq *rq, int level)
{
	if (level == DEADLINE_LEVEL)
		return dl_sched_class.pick_task(rq);
	if (level == FAIR_LEVEL)
		return fair_sched_class.pick_task(rq);
	return sched_rt_runnable(rq) ? first_real_time(&rq->rt.active, level) : NULL;
}

static int enter_level_after(struct rq *rq, int level)
{
	struct rt_prio_array *array = &rq->rt.active;

	if (level == FAIR_LEVEL)
		return DEADLINE_LEVEL;
	if (!sched_rt_runnable(rq))
		return FAIR_LEVEL;
	level = find_next_bit(array->bitmap, FAIR_LEVEL, level + 1);
	if (level < FAIR_LEVEL)
		list_rotate_left(&array->queue[level]);
	return level;
}

/* Returns NULL to leave the choice to the lower classes. */
struct task_struct *tt_housekeeping_choose(struct rq *rq)
{
	struct tt_housekeeping *housekeeping = &rq->tt.housekeeping;
	struct task_struct *next;

	lockdep_assert_rq_held(rq);
	if (!may_starve_others(rq))
		return NULL;
	next = housekeeping->in_turn ? first_at(rq, housekeeping->level) : NULL;
	if (next)
		return next;

	/* Only the deadline and the fair level can be empty. */
	for (int tries = 0; tries < 3 && !next; tries++) {
		housekeeping->level = enter_level_after(rq, housekeeping->level);
		next = first_at(rq, housekeeping->level);
	}
	housekeeping->in_turn = true;
	hrtimer_start(&housekeeping->timer,
		      max_t(u64, tt_timetable.grain_ns / TT_TURNS_PER_GRAIN, SHORTEST_TURN_NS),
		      HRTIMER_MODE_REL_PINNED_HARD);
	return next;
}

/* At the end too, the thread that runs may not be the one that should. */
void tt_housekeeping_set(struct rq *rq, bool on)
{
	struct tt_housekeeping *housekeeping = &rq->tt.housekeeping;

	lockdep_assert_rq_held(rq);
	housekeeping->on = on;
	if (housekeeping->in_turn)
		hrtimer_try_to_cancel(&housekeeping->timer);
	housekeeping->in_turn = false;
	tt_outdate_siblings_pick(rq);
	if (may_starve_others(rq))
		resched_curr(rq);
}

static enum hrtimer_restart end_housekeeping_turn(struct hrtimer *timer)
{
	struct rq *rq = container_of(timer, struct rq, tt.housekeeping.timer);

	guard(rq_lock)(rq);
	rq->tt.housekeeping.in_turn = false;
	tt_outdate_siblings_pick(rq);
	if (rq->tt.housekeeping.on && may_starve_others(rq))
		resched_curr(rq);
	return HRTIMER_NORESTART;
}

void __init tt_housekeeping_init(struct tt_housekeeping *housekeeping)
{
	hrtimer_init(&housekeeping->timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	housekeeping->timer.function = end_housekeeping_turn;
}

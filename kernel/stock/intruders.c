// SPDX-License-Identifier: GPL-2.0-only
/*
 * Threads that are not bound, and that Linux would run on a TT core when they must not.
 *
 * While the owner is runnable, every such thread is barred: one of a higher priority, a deadline
 * thread, or an ordinary one that the fair server has picked. In the first part of a housekeeping
 * turn every real-time thread is. That keeps the host alive, and it gives ordinary threads, or the
 * idle loop, the share of each second for want of which the fair server would take the core.
 *
 * An intruder gets a notice, which is task work, and waits before it returns to user space.
 * If a real-time one stays in the kernel beyond the grace, it is put below the owner until then.
 * A deadline thread cannot be stopped before it returns, and a kernel thread never.
 */
#include "internal.h"

#include "compat.h"

/* On the stack of a thread that waits. */
struct intruder {
	struct list_head node; /* in the order of priority; empty once it is released */
	struct task_struct *thread;
};

static DEFINE_RT_MUTEX(lowering_mutex);

static bool is_barred(struct tt_core *core, struct task_struct *p)
{
	return tt_owner_wants_core(core) ||
	       (core->real_time_barred_until && READ_ONCE(p->prio) < MAX_RT_PRIO);
}

static void give_notice(struct tt_core *core, struct task_struct *p)
{
	struct tt_notice *unused = NULL;

	for (int i = 0; i < TT_NOTICES_PER_CORE; i++) {
		if (core->notices[i].thread == p)
			return;
		if (!core->notices[i].thread)
			unused = &core->notices[i];
	}
	if (!unused || !tt_work_add(p, &unused->work, false))
		return;
	/* It takes the core's lock before it undoes either. */
	WRITE_ONCE(unused->thread, p);
	atomic_inc(&tt_users);
}

/* @p has the core, or is being given it. */
void tt_hold_if_barred(struct tt_core *core, struct task_struct *p)
{
	lockdep_assert_held(&core->lock);
	if (is_barred(core, p) && !(p->flags & PF_KTHREAD) && !tt_is_dying(p) && !tt_binding_of(p))
		give_notice(core, p);
}

/* The grace is over, and the present thread is not bound. */
void tt_note_overdue_intruder(struct tt_core *core)
{
	guard(raw_spinlock)(&core->lock);
	if (!tt_owner_wants_core(core) || !tt_can_be_lowered(current))
		return;
	for (int i = 0; i < TT_NOTICES_PER_CORE; i++) {
		if (core->notices[i].thread == current) {
			WRITE_ONCE(core->notices[i].overdue, true);
			tt_call_steward();
		}
	}
}

static int set_priority(struct task_struct *p, unsigned int priority)
{
	return tt_set_policy(p, (struct sched_tt_policy){ READ_ONCE(p->policy), priority },
			     p->sched_reset_on_fork);
}

void tt_lower_overdue_intruders(struct tt_core *core)
{
	for (struct tt_notice *notice = core->notices; notice < core->notices + TT_NOTICES_PER_CORE;
	     notice++) {
		struct task_struct *p;
		unsigned int priority;

		if (!READ_ONCE(notice->overdue))
			continue;
		/* While it is overdue, it is not freed without this. */
		rt_mutex_lock(&lowering_mutex);
		p = READ_ONCE(notice->overdue) ? READ_ONCE(notice->thread) : NULL;
		priority = p ? READ_ONCE(p->rt_priority) : 0;
		if (priority >= TT_PRIORITY && !tt_is_bound(p) && !set_priority(p, TT_PRIORITY - 1))
			notice->lowered_from = priority;
		rt_mutex_unlock(&lowering_mutex);
	}
}

/* For whoever has taken its work off the thread's list. May sleep. */
static void free_notice(struct tt_notice *notice)
{
	struct task_struct *p = notice->thread;

	scoped_guard(raw_spinlock_irq, &notice->core->lock) {
		if (likely(!notice->overdue)) {
			WRITE_ONCE(notice->thread, NULL);
			return;
		}
	}
	rt_mutex_lock(&lowering_mutex);
	if (notice->lowered_from && READ_ONCE(p->rt_priority) == TT_PRIORITY - 1)
		set_priority(p, notice->lowered_from);
	notice->lowered_from = 0;
	scoped_guard(raw_spinlock_irq, &notice->core->lock) {
		WRITE_ONCE(notice->overdue, false);
		WRITE_ONCE(notice->thread, NULL);
	}
	rt_mutex_unlock(&lowering_mutex);
}

static void set_bar_timer(struct tt_core *core)
{
	if (core->real_time_barred_until && !list_empty(&core->intruders))
		hrtimer_start(&core->bar_timer, core->real_time_barred_until,
			      HRTIMER_MODE_ABS_PINNED_HARD);
}

/* The last quarter is left to real-time threads, which a full core would starve otherwise. */
void tt_bar_real_time(struct tt_core *core, ktime_t now, ktime_t turn_end)
{
	lockdep_assert_held(&core->lock);
	/* A core that asks again within the turn must not begin a new bar. */
	if (core->bar.turn_end != turn_end) {
		core->bar.turn_end = turn_end;
		core->bar.end = now + (turn_end - now) * 3 / 4;
	}
	if (now >= core->bar.end)
		return;
	core->real_time_barred_until = core->bar.end;
	tt_hold_if_barred(core, current);
	set_bar_timer(core);
}

static struct task_struct *take_first_unbarred(struct tt_core *core)
{
	struct intruder *intruder;

	guard(raw_spinlock_irqsave)(&core->lock);
	list_for_each_entry(intruder, &core->intruders, node) {
		if (!is_barred(core, intruder->thread)) {
			list_del_init(&intruder->node);
			return intruder->thread;
		}
	}
	return NULL;
}

/* That one releases the next when it runs, so that no interrupt has to wake them all. */
void tt_release_an_intruder(struct tt_core *core)
{
	struct task_struct *p;

	guard(rcu)();
	p = take_first_unbarred(core);
	if (p)
		wake_up_process(p);
}

static enum hrtimer_restart lift_bar(struct hrtimer *timer)
{
	struct tt_core *core = container_of(timer, struct tt_core, bar_timer);

	scoped_guard(raw_spinlock, &core->lock) {
		/* A late timer may find the next turn's bar. */
		if (ktime_get() >= core->real_time_barred_until)
			core->real_time_barred_until = 0;
	}
	tt_release_an_intruder(core);
	return HRTIMER_NORESTART;
}

static void queue_up(struct tt_core *core, struct intruder *newcomer)
{
	struct intruder *behind;

	list_for_each_entry(behind, &core->intruders, node) {
		if (READ_ONCE(behind->thread->prio) > current->prio)
			break;
	}
	list_add_tail(&newcomer->node, &behind->node);
	set_bar_timer(core);
}

static void obey_notice(struct callback_head *work)
{
	struct tt_notice *notice = container_of(work, struct tt_notice, work);
	struct intruder self = { LIST_HEAD_INIT(self.node), current };
	struct tt_core *core = notice->core;

	free_notice(notice);
	raw_spin_lock_irq(&core->lock);
	if (core->cpu == smp_processor_id() && is_barred(core, current))
		queue_up(core, &self);
	for (;;) {
		/* Its barrier pairs with the one in bind(). */
		set_current_state(TT_PARKED);
		if (list_empty(&self.node) || tt_is_dying(current) || tt_is_bound(current))
			break;
		raw_spin_unlock_irq(&core->lock);
		schedule();
		raw_spin_lock_irq(&core->lock);
	}
	__set_current_state(TASK_RUNNING);
	list_del(&self.node);
	raw_spin_unlock_irq(&core->lock);
	tt_release_an_intruder(core);
	atomic_dec_return_release(&tt_users);
}

/* A thread cannot finish its exit before it has obeyed, so the lock keeps it. */
static struct task_struct *get_addressee(struct tt_notice *notice)
{
	guard(raw_spinlock_irq)(&notice->core->lock);
	return notice->thread ? get_task_struct(notice->thread) : NULL;
}

static void take_notice_back(struct tt_notice *notice, bool even_if_runnable)
{
	struct task_struct *p = READ_ONCE(notice->thread) ? get_addressee(notice) : NULL;

	if (!p)
		return;
	if ((even_if_runnable || !READ_ONCE(p->on_rq)) && tt_work_cancel(p, &notice->work)) {
		free_notice(notice);
		atomic_dec(&tt_users);
	}
	put_task_struct(p);
}

/* They could use up the core's notices. Each gets a new one if it is barred when it next runs. */
void tt_take_back_sleepers_notices(struct tt_core *core)
{
	for (int i = 0; i < TT_NOTICES_PER_CORE; i++)
		take_notice_back(&core->notices[i], false);
}

/* Once the core has stopped, and so bars nobody. */
void tt_release_all_intruders(struct tt_core *core)
{
	for (int i = 0; i < TT_NOTICES_PER_CORE; i++)
		take_notice_back(&core->notices[i], true);
	while (!list_empty_careful(&core->intruders))
		tt_release_an_intruder(core);
}

void __init tt_intruders_init(struct tt_core *core)
{
	INIT_LIST_HEAD(&core->intruders);
	hrtimer_setup(&core->bar_timer, lift_bar, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_PINNED_HARD);
	for (int i = 0; i < TT_NOTICES_PER_CORE; i++)
		core->notices[i] = (struct tt_notice){ .work.func = obey_notice, .core = core };
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The slot clock of the TT cores.
 *
 * Boundaries are absolute, so lateness never adds up. A timer that fires late
 * starts the slot that the clock shows, never one that has passed. Each interrupt is a
 * VM exit, so it is set only for boundaries at which a task or housekeeping begins or ends.
 */
#include <linux/cpu.h>

#include "internal.h"

#include <trace/events/sched_tt.h>

struct tt_timetable tt_timetable __read_mostly;
static DEFINE_MUTEX(timetable_mutex);

bool tt_core(int cpu)
{
	return cpumask_test_cpu(cpu, &tt_timetable.cores);
}

bool sched_tt_on_core(void)
{
	return tt_core(smp_processor_id());
}
EXPORT_SYMBOL_GPL(sched_tt_on_core);

static pid_t pid_of(struct sched_tt_task *task)
{
	struct task_struct *p = tt_thread(task);

	return p ? p->pid : 0;
}

static ktime_t start_of(u64 slot)
{
	return tt_timetable.epoch + slot * tt_timetable.slot_ns;
}

void sched_tt_ask_again(int cpu)
{
	struct tt_rq *tt = &cpu_rq(cpu)->tt;

	/* That is set with interrupts off, so only the caller that set it can see it on its own CPU. */
	if (irqs_disabled() && cpu == smp_processor_id() && tt->gathers_asks)
		tt->asked = true;
	else
		irq_work_queue_on(&tt->ask_again, cpu);
}
EXPORT_SYMBOL_GPL(sched_tt_ask_again);

/* Makes this core @task's, for a turn that lasts until @end. */
static void claim_task(struct rq *rq, struct sched_tt_task *task, ktime_t end)
{
	int cpu = READ_ONCE(task->cpu);

	/* An unbinding that has begun keeps its -1. */
	if (cpu < 0 || cmpxchg(&task->cpu, cpu, cpu_of(rq)) != cpu || ktime_get() < end)
		return;
	/* This core stood still, and may have taken the task from one with a newer turn. */
	for_each_cpu(cpu, &tt_timetable.cores)
		sched_tt_ask_again(cpu);
}

static void trace_slot(struct rq *rq, struct sched_tt_task *task, u64 slot, u64 late_ns, bool moved)
{
	struct tt_probes *probes = &rq->tt.probes;

	trace_sched_tt_slot(slot, pid_of(task), late_ns);
	if (task == rq->tt.task)
		return;
	trace_sched_tt_switch(slot, pid_of(rq->tt.task), pid_of(task));
	probes->awaited = task;
	probes->moved = moved;
	probes->slot = slot;
	probes->late_ns = late_ns;
}

/* Can @next become the owner with nothing else to reconsider, as in nearly every dispatch? */
static __always_inline bool simply_takes_over(struct rq *rq, struct task_struct *next)
{
	struct task_struct *last = rq->tt.owner;

	if (READ_ONCE(next->tt.rq) != rq || next->tt.place != TT_PARKED)
		return false;
	if (!last)
		return tt_curr(rq) != rq->stop;
	return last == tt_curr(rq) && !rq->tt.waiting_since && tt_holds_nothing(last);
}

/* What tt_set_slot_task() comes to then. */
static __always_inline void take_over(struct rq *rq, struct sched_tt_task *task,
				      struct task_struct *next)
{
	struct task_struct *last = rq->tt.owner;

	tt_outdate_siblings_pick(rq);
	rq->tt.task = task;
	rq->tt.owner = next;
	next->tt.place = TT_OWNER;
	if (last) {
		last->tt.place = TT_PARKED;
	} else {
		rq->tt.nr_running++;
		add_nr_running(rq, 1);
	}
	resched_curr(rq);
}

/* What has the core ask whose turn it is. */
enum occasion {
	AT_BOUNDARY,
	ON_REQUEST,
	UNDER_LOCK, /* a request that comes while this runqueue is locked already */
};

/*
 * Gives the core to whom it belongs @now, and notes when that ends. Returns that task's thread if
 * it is not the owner yet, and says in *@moved if it has to be fetched.
 */
static __always_inline struct task_struct *begin_turn(struct rq *rq, ktime_t now,
						      enum occasion occasion, bool *moved)
{
	u64 into_slot_ns, until;
	u64 slot = div64_u64_rem(now - tt_timetable.epoch, tt_timetable.slot_ns, &into_slot_ns);
	u64 late_ns = occasion == AT_BOUNDARY ? now - rq->tt.turn_end : into_slot_ns;
	struct sched_tt_task *task;
	struct task_struct *p;
	bool housekeeping;

	lockdep_assert_rq_held(rq);
	late_ns = tt_lateness_within_grain(late_ns, tt_timetable.grain_ns);
	task = tt_timetable.manager->task_for_slot(cpu_of(rq), slot, into_slot_ns, &until);
	rq->tt.turn_end = start_of(until);
	housekeeping = task == SCHED_TT_HOUSEKEEPING;
	if (unlikely(housekeeping != rq->tt.housekeeping.on))
		tt_housekeeping_set(rq, housekeeping);
	task = unlikely(housekeeping) ? NULL : task;
	p = tt_thread(task);
	*moved = p && READ_ONCE(task->cpu) != cpu_of(rq);
	if (trace_sched_tt_slot_enabled() || trace_sched_tt_switch_enabled() ||
	    trace_sched_tt_dispatch_enabled())
		trace_slot(rq, task, slot, late_ns, *moved);

	/* A holder's time so far belongs to the turn that ends. Other time can wait for the pick. */
	if (unlikely(tt_has_holders(rq))) {
		update_rq_clock(rq);
		tt_update_curr(rq);
	}
	if (unlikely(*moved) && occasion != UNDER_LOCK)
		claim_task(rq, task, rq->tt.turn_end);
	tt_stop_watching_alarm(rq);
	if (likely(p && !*moved && simply_takes_over(rq, p)))
		take_over(rq, task, p);
	else
		tt_set_slot_task(rq, task);
	if (occasion == AT_BOUNDARY &&
	    unlikely(late_ns > tt_timetable.grain_ns / TT_TURNS_PER_GRAIN))
		tt_turn_begins_late(rq, late_ns);
	if (tt_timetable.hide_ns && p != tt_curr(rq))
		tt_await_true_boundary(rq, p && occasion != UNDER_LOCK ? now - late_ns : 0,
				       occasion == AT_BOUNDARY);
	if (likely(p == rq->tt.owner))
		return NULL;
	tt_end_idle_lock_wait(rq);
	return p;
}

/* Interrupts are off. */
static __always_inline void follow_timetable(struct rq *rq, ktime_t now, enum occasion occasion)
{
	struct task_struct *absent;
	struct rq_flags rf;
	bool moved;

	rq_lock(rq, &rf);
	absent = begin_turn(rq, now, occasion, &moved);
	rq_unlock(rq, &rf);
	if (likely(!absent))
		return;
	if (unlikely(moved))
		tt_move_to_its_core(absent);
	tt_watch_alarm(rq, absent, true);
}

static enum hrtimer_restart slot_boundary(struct hrtimer *timer)
{
	struct rq *rq = container_of(timer, struct rq, tt.timer);

	tt_probe(TT_PROBE_TICK);
	follow_timetable(rq, rq->tt.turn_end + (rq->tt.fired_at - hrtimer_get_expires(timer)),
			 AT_BOUNDARY);
	hrtimer_set_expires(timer, rq->tt.turn_end + tt_switch_delay(rq));
	tt_probe(TT_PROBE_TICK_END);
	return HRTIMER_RESTART;
}

static void set_timer(struct rq *rq)
{
	tt_timer_set(rq, rq->tt.turn_end + tt_switch_delay(rq));
}

/* Saves the interrupt that sched_tt_ask_again() would take. */
void tt_ask_here(struct rq *rq)
{
	struct task_struct *absent;
	bool moved;

	absent = begin_turn(rq, ktime_get(), UNDER_LOCK, &moved);
	set_timer(rq);
	rq->tt.probes.awaited = false;
	if (unlikely(moved))
		irq_work_queue(&rq->tt.ask_again);
	else if (absent)
		tt_watch_alarm(rq, absent, false);
}

static void ask_manager_again(struct irq_work *work)
{
	struct rq *rq = container_of(work, struct rq, tt.ask_again);

	if (READ_ONCE(rq->tt.follows)) {
		tt_timer_stop();
		follow_timetable(rq, ktime_get(), ON_REQUEST);
		set_timer(rq);
	}
	rq->tt.probes.awaited = false;
}

void tt_end_job(struct rq *rq)
{
	u64 until;

	if (!tt_timetable.manager->job_done(cpu_of(rq), rq->tt.task, &until))
		return;
	tt_set_slot_task(rq, NULL);
	/* A boundary that has passed meanwhile still gets its question. */
	if (ktime_get() >= rq->tt.turn_end)
		return;
	rq->tt.turn_end = start_of(until);
	set_timer(rq);
}

void __init tt_slots_init(struct tt_rq *tt)
{
	hrtimer_init(&tt->timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_PINNED_HARD);
	tt->timer.function = slot_boundary;
	tt->ask_again = IRQ_WORK_INIT_HARD(ask_manager_again);
}

static void start_here(void *first_slot)
{
	WRITE_ONCE(this_rq()->tt.follows, true);
	this_rq()->tt.scaled_lead = 0;
	this_rq()->tt.turn_end = start_of(*(u64 *)first_slot);
	set_timer(this_rq());
}

/* As an interrupt on the core itself, this cannot overlap the others that set the timer. */
static void stop_here(void *unused)
{
	WRITE_ONCE(this_rq()->tt.follows, false);
	tt_timer_stop();
	tt_stop_watching_alarm(this_rq());
	__this_cpu_write(sched_tt_true_boundary, 0);
}

/* A core whose turn for @task began before it had a thread must still fetch that thread. */
void tt_announce_thread(struct sched_tt_task *task)
{
	int cpu;

	for_each_cpu(cpu, &tt_timetable.cores) {
		guard(rq_lock_irqsave)(cpu_rq(cpu));
		if (cpu_rq(cpu)->tt.task == task && READ_ONCE(task->cpu) != cpu)
			sched_tt_ask_again(cpu);
	}
}

/* Ends the current slot early on @cpu if it is @task's, or anyone's for NULL. */
static void end_slot(int cpu, struct sched_tt_task *task)
{
	struct rq *rq = cpu_rq(cpu);
	struct rq_flags rf;

	rq_lock_irqsave(rq, &rf);
	if (!task)
		tt_housekeeping_set(rq, false);
	if (!task || rq->tt.task == task)
		tt_set_slot_task(rq, NULL);
	rq_unlock_irqrestore(rq, &rf);
}

void tt_forget_task(struct sched_tt_task *task)
{
	int cpu;

	for_each_cpu(cpu, &tt_timetable.cores)
		end_slot(cpu, task);
}

int sched_tt_start(const struct sched_tt_manager *manager, const struct cpumask *cores,
		   ktime_t epoch, u64 slot_ns, u64 first_slot)
{
	int err;

	guard(mutex)(&timetable_mutex);
	err = tt_create_unbinder();
	if (err)
		return err;

	guard(cpus_read_lock)();
	if (tt_timetable.manager)
		return -EBUSY;
	if (!slot_ns || cpumask_empty(cores) || !cpumask_subset(cores, cpu_active_mask))
		return -EINVAL;
	/* As after booting with highres=off. */
	if (hrtimer_resolution != HIGH_RES_NSEC)
		return -ETIME;

	tt_timetable.manager = manager;
	tt_timetable.epoch = epoch;
	tt_timetable.slot_ns = slot_ns;
	WRITE_ONCE(tt_timetable.grain_ns, sched_tt_grain_ns(slot_ns));
	cpumask_copy(&tt_timetable.cores, cores);
	on_each_cpu_mask(cores, start_here, &first_slot, true);
	tt_allow_binding();
	return 0;
}
EXPORT_SYMBOL_GPL(sched_tt_start);

int sched_tt_add_core(int cpu, u64 slot)
{
	guard(mutex)(&timetable_mutex);
	guard(cpus_read_lock)();
	if (!tt_may_add_core(cpu, &tt_timetable.cores))
		return -EINVAL;
	cpumask_set_cpu(cpu, &tt_timetable.cores);
	/* Which also moves the unbinder off it. */
	tt_allow_binding();
	smp_call_function_single(cpu, start_here, &slot, true);
	return 0;
}
EXPORT_SYMBOL_GPL(sched_tt_add_core);

void sched_tt_stop(void)
{
	int cpu;

	guard(mutex)(&timetable_mutex);

	tt_unbind_all();
	on_each_cpu_mask(&tt_timetable.cores, stop_here, NULL, true);
	for_each_cpu(cpu, &tt_timetable.cores) {
		irq_work_sync(&cpu_rq(cpu)->tt.ask_again);
		end_slot(cpu, NULL);
	}
	cpumask_clear(&tt_timetable.cores);
	tt_timetable.manager = NULL;
}
EXPORT_SYMBOL_GPL(sched_tt_stop);

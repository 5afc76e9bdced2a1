// SPDX-License-Identifier: GPL-2.0-only
/*
 * Starts and stops the schedule, and drives it.
 *
 * Each core's next turns are decided ahead of time, so that a boundary only hands one out.
 * The central manager does that with a timer on a non-TT CPU. Without one, each core
 * does it for itself whenever it falls idle. A core that finds nothing decided makes
 * the same decision on the spot, which costs it a little time and no slot.
 */
#include <linux/cpu.h>
#include <linux/hrtimer.h>
#include <linux/sched/isolation.h>

#include "witness.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

/* So that the time of the manager's next visit cannot overflow. */
#define LONGEST_REST_NS (3600 * NSEC_PER_SEC)

struct ssm_settings ssm_settings = {
	.slot_ns = 3 * NSEC_PER_MSEC,
	.dispatch_ns = 4 * NSEC_PER_USEC,
	.housekeeping_budget = 1,
	.housekeeping_period = 20,
};

struct ssm *ssm_schedule;
struct ssm_summary ssm_summary;
static DEFINE_PER_CPU(struct ssm_core *, own_core);
static struct ssm_task housekeeping;
static struct hrtimer manager_timer;
static int manager_cpu = -1;
static u64 first_slot_of_schedule;

int ssm_errno(enum ssm_result result)
{
	static const int errors[] = {
		[SSM_OK] = 0,
		[SSM_REFUSED] = -ENOSPC,
		[SSM_INVALID] = -EINVAL,
		[SSM_NO_MEMORY] = -ENOMEM,
		[SSM_TOO_SLOW] = -EAGAIN,
	};

	return errors[result];
}

int ssm_manager_cpu(void)
{
	return READ_ONCE(manager_cpu);
}

static u64 lead_ns(void)
{
	/* The manager's CPU is not set apart, so its timer can be tens of microseconds late. */
	return ssm_settings.lead_ns ?:
				      (ssm_settings.slot_ns < ssm_grain_ns() ? ssm_grain_ns() / 2 :
									       ssm_settings.slot_ns / 10);
}

/* The manager rests for a grain at least, however short the turns are. */
static u64 earliest_next_visit(void)
{
	return ssm_slot_at(ktime_get() + lead_ns() + ssm_grain_ns());
}

static enum hrtimer_restart decide_next_turns(struct hrtimer *timer)
{
	u64 earliest = earliest_next_visit(), next = SSM_NEVER;
	int cpu;

	for_each_cpu(cpu, &ssm_settings.cores) {
		struct ssm_core *core = ssm_core(ssm_schedule, cpu);

		if (ssm_decide_by(core) < earliest)
			ssm_decide(core);
		next = min(next, ssm_decide_by(core));
	}
	next = clamp(next, earliest_next_visit(), ssm_slot_at(ktime_get() + LONGEST_REST_NS));
	hrtimer_set_expires(timer, ssm_slot_start(next) - lead_ns());
	return HRTIMER_RESTART;
}

void ssm_use_idle_time(void)
{
	struct ssm_core *core = __this_cpu_read(own_core);

	if (core && ssm_settings.local)
		ssm_decide(core);
}

static struct sched_tt_task *task_for_slot(int cpu, u64 slot, u64 late_ns, u64 *until)
{
	/* More than half a grain, in the way that is quickest to rule out. */
	bool mostly_gone = unlikely(late_ns > SSM_SHORTEST_GRAIN_NS / 2) &&
			   late_ns > ssm_settings.slot_ns / 2;
	struct ssm_task *task = ssm_take(__this_cpu_read(own_core), slot, mostly_gone, until);

	if (likely(task && task != &housekeeping)) {
		struct ssm_host_task *owner = container_of(task, struct ssm_host_task, scheduled);

		ssm_witness_turn(owner, slot, late_ns, until);
		return &owner->dispatched;
	}
	ssm_witness_turn(NULL, slot, late_ns, until);
	ssm_use_idle_time();
	return task ? SCHED_TT_HOUSEKEEPING : NULL;
}

static bool job_done(int cpu, struct sched_tt_task *dispatched, u64 *until)
{
	struct ssm_host_task *task = container_of(dispatched, struct ssm_host_task, dispatched);
	struct ssm_core *core = __this_cpu_read(own_core);

	if ((task->bind_flags & SSM_BIND_IGNORE_YIELD) || READ_ONCE(task->scheduled.on_event))
		return false;
	*until = ssm_job_done(core);
	ssm_witness_turn(NULL, 0, 0, until);
	ssm_use_idle_time();
	return true;
}

static void turn_cut_short(u32 core)
{
	sched_tt_ask_again(core);
}

static void unbound(struct sched_tt_task *dispatched)
{
	struct ssm_host_task *task = container_of(dispatched, struct ssm_host_task, dispatched);

	WRITE_ONCE(task->scheduled.reports_completion, false);
	ssm_forget_alarm(task);
	WRITE_ONCE(task->thread_left, true);
	ssm_notice_post(SSM_IOC_EVENT_UNBOUND, task->id, ssm_current_slot());
	ssm_reap_soon();
}

static const struct sched_tt_manager manager = {
	.task_for_slot = task_for_slot,
	.job_done = job_done,
	.wakes = ssm_thread_wakes,
	.sleeps = ssm_thread_sleeps,
	.unbound = unbound,
};

static void notify(enum ssm_notice_kind kind, struct ssm_task *scheduled, u32 core, u64 slot,
		   u32 nr_slots)
{
	struct ssm_host_task *task =
		scheduled ? container_of(scheduled, struct ssm_host_task, scheduled) : NULL;
	u32 id = task ? task->id : 0;

	switch (kind) {
	case SSM_NOTICE_MISS:
		atomic64_add(nr_slots, &ssm_summary.slots_missed);
		trace_ssm_miss(id, core, slot);
		ssm_witness_miss(task, slot, nr_slots);
		ssm_notice_post(SSM_IOC_EVENT_MISS, id, slot);
		break;
	case SSM_NOTICE_OVERRUN:
		trace_ssm_overrun(id, core, slot);
		ssm_notice_post(SSM_IOC_EVENT_OVERRUN, id, slot);
		break;
	case SSM_NOTICE_ENDED:
		ssm_reap_soon();
		break;
	case SSM_NOTICE_LATE_DECISION:
		atomic64_inc(&ssm_summary.late_decisions);
		break;
	}
}

static int create_schedule(u64 first_slot)
{
	u32 *cores __free(kfree) = kcalloc(nr_cpu_ids, sizeof(u32), GFP_KERNEL);
	struct ssm_config config = {
		.cores = cores,
		.housekeeping_budget = ssm_settings.housekeeping_budget,
		.housekeeping_period = ssm_settings.housekeeping_period,
		.first_slot = first_slot,
		.slot_ns = ssm_settings.slot_ns,
		.dispatch_ns = ssm_settings.dispatch_ns,
		.housekeeping = &housekeeping,
		.notify = notify,
		.clock = ssm_current_slot,
		.turn_cut_short = turn_cut_short,
	};
	int cpu, err;

	if (!cores)
		return -ENOMEM;
	for_each_cpu(cpu, &ssm_settings.cores)
		cores[config.nr_cores++] = cpu;
	err = ssm_errno(ssm_create(&config, &ssm_schedule));
	if (err)
		return err;
	for_each_possible_cpu(cpu)
		per_cpu(own_core, cpu) = ssm_core(ssm_schedule, cpu);
	for_each_cpu(cpu, &ssm_settings.cores)
		err = err ?: ssm_witness_add_core(cpu, first_slot);
	return err;
}

static void destroy_schedule(void)
{
	ssm_witness_stop();
	ssm_clock_stop();
	ssm_destroy(ssm_schedule);
	WRITE_ONCE(ssm_schedule, NULL);
	atomic64_set(&ssm_summary.slots_missed, 0);
	atomic64_set(&ssm_summary.late_decisions, 0);
}

static void start_timer_here(void *unused)
{
	hrtimer_start(&manager_timer, ktime_get(), HRTIMER_MODE_ABS_PINNED_HARD);
}

void ssm_call_manager(void)
{
	lockdep_assert_held(&ssm_mutex);
	if (manager_cpu >= 0)
		smp_call_function_single(manager_cpu, start_timer_here, NULL, true);
}

static bool does_housekeeping(int cpu)
{
	return housekeeping_test_cpu(cpu, HK_TYPE_TIMER) &&
	       housekeeping_test_cpu(cpu, HK_TYPE_DOMAIN);
}

/* Should the last other CPU have gone offline just now, the cores do without. */
static void start_manager(void)
{
	int cpu;

	guard(cpus_read_lock)();
	for_each_cpu_andnot(cpu, cpu_online_mask, &ssm_settings.cores) {
		if (manager_cpu < 0 || (!does_housekeeping(manager_cpu) && does_housekeeping(cpu)))
			WRITE_ONCE(manager_cpu, cpu);
	}
	ssm_call_manager();
}

static bool settings_valid(void)
{
	bool cpu_left_over = !cpumask_subset(cpu_online_mask, &ssm_settings.cores);

	if (max(ssm_settings.lead_ns, ssm_settings.early_ns) > ssm_grain_ns() / 2)
		return false;
	/* The manager needs a CPU, and the rest of Linux at least some slots. */
	return cpu_left_over || (ssm_settings.local && ssm_housekeeping_suffices());
}

int ssm_start(void)
{
	u64 first_slot;
	int err;

	lockdep_assert_held(&ssm_mutex);
	if (ssm_schedule)
		return 0;
	if (ssm_host_is_going_to_sleep())
		return -EBUSY;
	if (!settings_valid())
		return -EINVAL;
	/* Before the first slot is chosen, since patching Linux's code takes a while. */
	ssm_witness_start();
	err = ssm_clock_start(&first_slot);
	if (err) {
		ssm_witness_stop();
		return err;
	}

	err = create_schedule(first_slot) ?:
		      sched_tt_start(&manager, &ssm_settings.cores, ssm_slot_start(0),
				     ssm_settings.slot_ns, first_slot);
	if (err) {
		destroy_schedule();
		return err;
	}
	first_slot_of_schedule = first_slot;
	ssm_move_worker_off_cores();
	if (!ssm_settings.local)
		start_manager();
	/* Whoever sees it running sees its epoch. Pairs with is_running(). */
	smp_store_release(&ssm_summary.running, true);
	return 0;
}

static void stop_manager(void)
{
	hrtimer_cancel(&manager_timer);
	WRITE_ONCE(manager_cpu, -1);
}

#ifndef SCHED_TT_CAN_ADD_CORES
static int sched_tt_add_core(int cpu, u64 slot)
{
	return -EOPNOTSUPP;
}
#endif

static int take_core(unsigned int cpu)
{
	u64 slot;
	int err;

	lockdep_assert_held(&ssm_mutex);
	if (!ssm_schedule)
		return -ENXIO;
	if (cpu >= nr_cpu_ids)
		return -EINVAL;
	slot = max(ssm_current_slot(), first_slot_of_schedule);
	err = ssm_errno(ssm_add_core(ssm_schedule, cpu, slot));
	if (err)
		return err;
	per_cpu(own_core, cpu) = ssm_core(ssm_schedule, cpu);
	err = ssm_witness_add_core(cpu, slot) ?: sched_tt_add_core(cpu, slot);
	if (err) {
		/* A thread that sleeps there may have found the core, with interrupts off. */
		WRITE_ONCE(per_cpu(own_core, cpu), NULL);
		kick_all_cpus_sync();
		ssm_drop_newest_core(ssm_schedule);
		return err;
	}

	/* Its timer goes by the mask, and may be on this very CPU. The cores do without meanwhile. */
	stop_manager();
	cpumask_set_cpu(cpu, &ssm_settings.cores);
	ssm_move_worker_off_cores();
	if (!ssm_settings.local)
		start_manager();
	return 0;
}

int ssm_take_core(unsigned int cpu)
{
	int err;

	/* Until the mask has it, the veto would take this CPU for one that is left to Linux. */
	cpu_hotplug_disable();
	err = take_core(cpu);
	cpu_hotplug_enable();
	return err;
}

void ssm_stop(void)
{
	struct ssm_host_task *task;
	unsigned long id;

	lockdep_assert_held(&ssm_mutex);
	if (!ssm_schedule)
		return;
	xa_for_each(&ssm_tasks, id, task)
		ssm_host_task_destroy(task);
	sched_tt_stop();
	stop_manager();
	WRITE_ONCE(ssm_summary.running, false);
	destroy_schedule();
}

void __init ssm_manager_init(void)
{
	hrtimer_setup(&manager_timer, decide_next_turns, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_PINNED_HARD);
}

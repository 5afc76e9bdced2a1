// SPDX-License-Identifier: GPL-2.0-only
/*
 * Starts and stops the schedule, and drives it.
 *
 * A timer on a non-TT CPU decides each core's next slot shortly before the
 * boundary. If that timer is late, the TT core makes the same decision itself, so
 * a late manager costs it a little time and no slot.
 */
#include <linux/cpu.h>
#include <linux/hrtimer.h>
#include <linux/sched/isolation.h>

#include "module.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

/* Time for every core's timer to be set before slot 0 begins. */
#define START_DELAY_NS (10 * NSEC_PER_MSEC)

struct ssm_settings ssm_settings = {
	.slot_ns = 3 * NSEC_PER_MSEC,
	.housekeeping_budget = 1,
	.housekeeping_period = 20,
};

struct ssm *ssm_schedule;
static ktime_t epoch;
static struct hrtimer manager_timer;
static int manager_cpu = -1;
static int hotplug_state;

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
	return manager_cpu;
}

u64 ssm_epoch_ns(void)
{
	return ssm_schedule ? epoch : 0;
}

static u64 slot_at(ktime_t time)
{
	return time > epoch ? div64_u64(time - epoch, ssm_settings.slot_ns) : 0;
}

u64 ssm_current_slot(void)
{
	return ssm_schedule ? slot_at(ktime_get()) : 0;
}

static u64 lead_ns(void)
{
	return ssm_settings.lead_ns ?: ssm_settings.slot_ns / 10;
}

static enum hrtimer_restart decide_next_slot(struct hrtimer *timer)
{
	u64 slot = slot_at(ktime_get() + lead_ns());
	int cpu;

	for_each_cpu(cpu, &ssm_settings.cores)
		ssm_decide(ssm_core(ssm_schedule, cpu), slot);
	hrtimer_set_expires(timer, epoch + (slot + 1) * ssm_settings.slot_ns - lead_ns());
	return HRTIMER_RESTART;
}

static struct sched_tt_task *task_for_slot(int cpu, u64 slot, u64 late_ns)
{
	struct ssm_task *task =
		ssm_take(ssm_core(ssm_schedule, cpu), slot, late_ns > ssm_settings.slot_ns / 2);

	return task ? &container_of(task, struct ssm_host_task, scheduled)->dispatched : NULL;
}

static bool job_done(int cpu, struct sched_tt_task *dispatched)
{
	struct ssm_host_task *task = container_of(dispatched, struct ssm_host_task, dispatched);

	if (task->bind_flags & SSM_BIND_IGNORE_YIELD)
		return false;
	WRITE_ONCE(task->scheduled.reports_completion, true);
	ssm_job_done(ssm_core(ssm_schedule, cpu));
	return true;
}

static void unbound(struct sched_tt_task *dispatched)
{
	struct ssm_host_task *task = container_of(dispatched, struct ssm_host_task, dispatched);

	WRITE_ONCE(task->scheduled.reports_completion, false);
	WRITE_ONCE(task->thread_left, true);
	ssm_event_post(SSM_IOC_EVENT_UNBOUND, task->id, ssm_current_slot());
	ssm_reap_soon();
}

static const struct sched_tt_manager manager = {
	.task_for_slot = task_for_slot,
	.job_done = job_done,
	.unbound = unbound,
};

static void notify(enum ssm_event_kind kind, struct ssm_task *scheduled, u32 core, u64 slot)
{
	u32 id = container_of(scheduled, struct ssm_host_task, scheduled)->id;

	switch (kind) {
	case SSM_EVENT_MISS:
		trace_ssm_miss(id, core, slot);
		ssm_event_post(SSM_IOC_EVENT_MISS, id, slot);
		break;
	case SSM_EVENT_OVERRUN:
		trace_ssm_overrun(id, core, slot);
		ssm_event_post(SSM_IOC_EVENT_OVERRUN, id, slot);
		break;
	case SSM_EVENT_ENDED:
		ssm_reap_soon();
		break;
	}
}

static int create_schedule(void)
{
	u32 *cores __free(kfree) = kcalloc(nr_cpu_ids, sizeof(u32), GFP_KERNEL);
	struct ssm_config config = {
		.cores = cores,
		.housekeeping_budget = ssm_settings.housekeeping_budget,
		.housekeeping_period = ssm_settings.housekeeping_period,
		.notify = notify,
	};
	int cpu;

	if (!cores)
		return -ENOMEM;
	for_each_cpu(cpu, &ssm_settings.cores)
		cores[config.nr_cores++] = cpu;
	return ssm_errno(ssm_create(&config, &ssm_schedule));
}

static void destroy_schedule(void)
{
	ssm_destroy(ssm_schedule);
	ssm_schedule = NULL;
}

static void start_timer_here(void *unused)
{
	hrtimer_start(&manager_timer, epoch - lead_ns(), HRTIMER_MODE_ABS_PINNED_HARD);
}

/* The class has seen to it that there is a CPU which is no TT core. */
static void start_manager(void)
{
	int cpu;

	guard(cpus_read_lock)();
	for_each_cpu_andnot(cpu, cpu_online_mask, &ssm_settings.cores) {
		if (manager_cpu < 0 || (!housekeeping_test_cpu(manager_cpu, HK_TYPE_TIMER) &&
					housekeeping_test_cpu(cpu, HK_TYPE_TIMER)))
			WRITE_ONCE(manager_cpu, cpu);
	}
	if (manager_cpu >= 0)
		smp_call_function_single(manager_cpu, start_timer_here, NULL, true);
}

int ssm_start(void)
{
	int err;

	lockdep_assert_held(&ssm_mutex);
	if (ssm_schedule)
		return 0;
	if (ssm_settings.lead_ns > ssm_settings.slot_ns / 2)
		return -EINVAL;
	err = create_schedule();
	if (err)
		return err;

	/* On a multiple of the slot, so that times in a trace are easy to read. */
	epoch = roundup(ktime_get_ns() + START_DELAY_NS, ssm_settings.slot_ns);
	err = sched_tt_start(&manager, &ssm_settings.cores, epoch, ssm_settings.slot_ns);
	if (err) {
		destroy_schedule();
		return err;
	}
	start_manager();
	return 0;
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
	hrtimer_cancel(&manager_timer);
	WRITE_ONCE(manager_cpu, -1);
	destroy_schedule();
}

/* Its timer would be moved to any CPU, perhaps a TT core. */
static int keep_manager_online(unsigned int cpu)
{
	return (int)cpu == READ_ONCE(manager_cpu) ? -EBUSY : 0;
}

int __init ssm_manager_init(void)
{
	hrtimer_init(&manager_timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_PINNED_HARD);
	manager_timer.function = decide_next_slot;
	hotplug_state = cpuhp_setup_state_nocalls(CPUHP_AP_ONLINE_DYN, "ssm:online", NULL,
						  keep_manager_online);
	return min(hotplug_state, 0);
}

void ssm_manager_exit(void)
{
	cpuhp_remove_state_nocalls(hotplug_state);
}

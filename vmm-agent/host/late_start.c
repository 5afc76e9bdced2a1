// SPDX-License-Identifier: GPL-2.0-only
#include "host/late_start.h"

#include "base/clock.h"
#include "host/vm_label.h"

/* Beyond a period. Short enough for a guest not to report a stall, and time enough to bind. */
#define NEAR_NS (NS_PER_SECOND / 2)

u64 late_start_until_ns(const struct schedule *schedule, u64 start, u32 period)
{
	u64 left_ns =
		schedule_start(schedule, start > period + 1ULL ? start - period - 1 : 0).in_ns;

	return left_ns > NEAR_NS ? left_ns - NEAR_NS : 0;
}

u64 late_start_ns(const struct schedule *schedule, const struct admitted *task)
{
	const struct ssm_ioc_task *info = task->info;

	if (info->binding.tid || !admitted_recurs(task))
		return 0;
	return late_start_until_ns(schedule, info->first_release, admitted_period(task).slots);
}

struct short_text late_start_text(const struct schedule *schedule, u64 slot)
{
	return time_text(ssm_round_up(schedule_start(schedule, slot).in_ns, NS_PER_SECOND));
}

bool late_start_note(const struct schedule *schedule, u64 start, u32 period, struct notes *notes)
{
	if (!late_start_until_ns(schedule, start, period))
		return false;
	notes_add(notes, "these slots begin only in %s, once the work accepted before is done",
		  late_start_text(schedule, start).text);
	return true;
}

static struct cpus busy_cores(const struct schedule *schedule)
{
	struct cpus cores = { 0 };

	for_each_admitted(task, schedule) {
		if (!task->info->period && task->info->nr_jobs &&
		    late_start_until_ns(schedule, task->info->first_release + task->jobs->deadline,
					0))
			cpus_add(&cores, task->jobs->core);
	}
	return cores;
}

/* Only for tasks that have no slots yet. */
static bool place_where_nothing_waits(const struct schedule *schedule, struct layout *layout,
				      const struct task *tasks, size_t count,
				      enum grouping grouping)
{
	struct cpus busy = busy_cores(schedule);
	struct task *trial AUTO_FREE = allocate(count, sizeof(*trial));
	struct ssm_job_spec *jobs AUTO_FREE = allocate(count, sizeof(*jobs));

	for (size_t i = 0; i < count; i++) {
		trial[i] = tasks[i];
		jobs[i] = *tasks[i].jobs;
		trial[i].jobs = &jobs[i];
		trial[i].cores = cpus_without(&tasks[i].cores, &busy);
		if (!cpus_count(&busy) || !cpus_count(&trial[i].cores) ||
		    cpus_count(&tasks[i].preferred))
			return false;
	}
	if (place_tasks(layout, trial, count, grouping, NULL))
		return false;
	for (size_t i = 0; i < count; i++)
		*tasks[i].jobs = jobs[i];
	return true;
}

int late_start_place_tasks(const struct schedule *schedule, struct layout *layout,
			   struct task *tasks, size_t count, enum grouping grouping,
			   struct error *error)
{
	if (place_where_nothing_waits(schedule, layout, tasks, count, grouping))
		return 0;
	return place_tasks(layout, tasks, count, grouping, error);
}

bool late_start_hasten(const struct schedule *schedule, const char *uuid)
{
	struct transaction transaction CLEANUP(transaction_release) = { 0 };
	u64 start = SSM_NEVER;
	struct error still_no_room;

	for_each_admitted(task, schedule) {
		struct task same = admitted_as_task(task);

		if (!task_is_of_vm(task, uuid) || !late_start_ns(schedule, task))
			continue;
		transaction_add(&transaction, task->info->id, &same);
		start = ssm_min(start, task->info->first_release);
	}
	return transaction.nr_tasks &&
	       !transaction_run(&transaction, SSM_IOC_SWITCH, true, schedule, &still_no_room) &&
	       transaction.start < start &&
	       !transaction_run(&transaction, SSM_IOC_SWITCH, false, schedule, &still_no_room);
}

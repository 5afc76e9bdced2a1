// SPDX-License-Identifier: GPL-2.0-only
#include "host/alignment.h"

#include <stdlib.h>
#include <syslog.h>

#include "device/control.h"
#include "host/events.h"
#include "host/host.h"

static bool recurs(const struct admitted *task)
{
	return task->info->period && task->info->nr_jobs;
}

/* The threads follow one by one, so that one which has exited meanwhile stops no other. */
static int admit_again(const struct schedule *before, struct error *error)
{
	struct transaction transaction CLEANUP(transaction_release) = { 0 };
	const struct ssm_ioc_task *added;
	struct error gone;

	for_each_admitted(task, before) {
		struct task copy = admitted_as_task(task);
		struct ssm_ioc_task *asked =
			recurs(task) ? transaction_add(&transaction, 0, &copy) : NULL;

		if (asked) {
			asked->flags = task->info->flags;
			asked->binding = task->info->binding;
			asked->binding.tid = 0;
		}
	}
	if (transaction_run(&transaction, SSM_IOC_ADMIT, false, before->platform.slot_ns, error))
		return -1;
	added = transaction.tasks;
	for_each_admitted(task, before) {
		if (!recurs(task))
			continue;
		if (task->info->binding.tid &&
		    device_bind(added->id, &task->info->binding, &gone)) {
			log_message(LOG_WARNING, "'%s' has lost its slots: %s", added->name,
				    gone.message);
			if (added->flags & SSM_TASK_TRANSIENT)
				device_remove(added->id, &gone);
		}
		added++;
	}
	return 0;
}

static int realign(const struct schedule *schedule, struct error *error)
{
	if (control_check_timebase(&schedule->timebase, error) || control_stop(error) ||
	    control_start(&schedule->platform, &schedule->timebase, error) ||
	    admit_again(schedule, error))
		return -1;
	event_publish(HOST_REALIGNED, "clock", NULL, "the slots follow CLOCK_TAI again");
	return 0;
}

int alignment_restore(json_object *report, struct error *error)
{
	LOCKED_SCHEDULE(schedule);

	if (host_lock(&schedule, error))
		return -1;
	if (!schedule.timebase.tai)
		return invalid(
			error,
			"the slots are not anchored to CLOCK_TAI; see 'tai' in the host's config");
	json_put_bool(report, "changed", schedule.state.clock_step_ns);
	json_put_int(report, "step_ns", schedule.state.clock_step_ns);
	return schedule.state.clock_step_ns ? realign(&schedule, error) : 0;
}

void alignment_check(void)
{
	LOCKED_SCHEDULE(schedule);
	json_object *details;
	struct error error;
	bool realigns;
	s64 step_ns;

	if (host_lock(&schedule, &error) || !schedule.state.clock_step_ns)
		return;
	step_ns = schedule.state.clock_step_ns;
	realigns = host_config.realigns || !schedule.nr_tasks;
	details = json_object_new_object();
	json_put_int(details, "step_ns", step_ns);
	event_publish(HOST_STEPPED, "clock", details, "CLOCK_TAI is %s %s the slots%s",
		      time_text((u64)llabs(step_ns)).text, step_ns > 0 ? "ahead of" : "behind",
		      realigns ? "" : ", which keep their course until 'tt-vm realign'");
	if (realigns && realign(&schedule, &error))
		log_message(LOG_ERR, "cannot realign: %s", error.message);
}

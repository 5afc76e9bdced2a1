// SPDX-License-Identifier: GPL-2.0-only
#include "host/alignment.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "base/process.h"
#include "device/control.h"
#include "device/schedule_file.h"
#include "host/events.h"
#include "host/host.h"
#include "host/owner.h"

/* While the schedule restarts, the tasks are nowhere else. */
#define RECORD_FOLDER "/run/tt-vm"
#define RECORD RECORD_FOLDER "/realigning"

/* Without their threads, so that one which has exited meanwhile stops no other. */
static int admit_again(const struct schedule *before, struct error *error)
{
	struct transaction transaction CLEANUP(transaction_release) = { 0 };

	for_each_admitted(task, before) {
		struct task copy = admitted_as_task(task);
		struct ssm_ioc_task *asked =
			admitted_recurs(task) ? transaction_add(&transaction, 0, &copy) : NULL;

		if (asked) {
			asked->flags = task->info->flags;
			asked->binding = task->info->binding;
			asked->binding.tid = 0;
		}
	}
	return transaction_run(&transaction, SSM_IOC_ADMIT, false, before->state.slot_ns, error);
}

static const struct admitted *find_successor(const struct schedule *now,
					     const struct admitted *former)
{
	for_each_admitted(task, now) {
		if (admitted_recurs(task) && !task->info->binding.tid &&
		    !strcmp(task->info->name, former->info->name) &&
		    !strcmp(task->info->binding.owner, former->info->binding.owner))
			return task;
	}
	return NULL;
}

static int bind_again(u32 id, const struct ssm_ioc_binding *binding, u64 was_bound_at_ns,
		      struct error *error)
{
	struct thread_status thread;

	/* A younger thread has only the same number. */
	if (!thread_read_status(binding->tid, &thread) || thread.started_ns > was_bound_at_ns)
		return failed(error, "thread %d is gone", binding->tid);
	return device_bind(id, binding, error);
}

static int bind_threads_again(const struct schedule *before, struct error *error)
{
	struct schedule now CLEANUP(schedule_release) = { 0 };
	struct error cause;

	if (schedule_read(&now, error))
		return -1;
	for_each_admitted(former, before) {
		const struct ssm_ioc_binding *binding = &former->info->binding;
		const struct admitted *task = binding->tid && admitted_recurs(former) ?
						      find_successor(&now, former) :
						      NULL;

		if (!task || !bind_again(task->info->id, binding, before->read_at_ns, &cause))
			continue;
		log_message(LOG_WARNING, "'%s' has lost its slots: %s", task->info->name,
			    cause.message);
		owner_give_up(task, &cause);
	}
	return 0;
}

static int realign(const struct schedule *schedule, struct error *error)
{
	bool fails;

	mkdir(RECORD_FOLDER, 0755);
	if (control_check_timebase(&schedule->timebase, error) ||
	    schedule_save(schedule, RECORD, error))
		return -1;
	fails = control_stop(error) ||
		control_start(&schedule->platform, &schedule->timebase, error) ||
		admit_again(schedule, error) || bind_threads_again(schedule, error);
	/* A running schedule may change, and the record would then bring back what has gone. */
	if (control_is_running())
		unlink(RECORD);
	if (!fails)
		event_publish(HOST_REALIGNED, "clock", NULL, "the slots follow CLOCK_TAI again");
	return fails ? -1 : 0;
}

static int resume(const struct schedule *before, struct error *error)
{
	LOCKED_SCHEDULE(now);

	if (host_lock(&now, error))
		return -1;
	if (now.state.slot_ns != before->state.slot_ns)
		return failed(error, "the slots are no longer %s long",
			      time_text(before->state.slot_ns).text);
	if (!now.nr_tasks && admit_again(before, error))
		return -1;
	return bind_threads_again(before, error);
}

void alignment_resume(void)
{
	struct schedule before CLEANUP(schedule_release) = { 0 };
	struct error error;

	if (schedule_load(&before, RECORD) && resume(&before, &error))
		log_message(LOG_ERR, "cannot finish an interrupted realignment: %s", error.message);
	unlink(RECORD);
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

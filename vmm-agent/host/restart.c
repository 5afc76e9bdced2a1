// SPDX-License-Identifier: GPL-2.0-only
#include "host/restart.h"

#include <stdatomic.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/paths.h"
#include "base/process.h"
#include "device/control.h"
#include "device/failure.h"
#include "device/schedule_file.h"
#include "host/host.h"
#include "host/notices.h"
#include "host/tasks.h"

/* While the schedule restarts, the tasks are nowhere else. */
#define RECORD RUN_FOLDER "/realigning"

static atomic_bool tried_late;
/* An agent that starts has its config in their place. */
static const struct config *settings_to_come;

/* Without their threads, so that one which has exited meanwhile stops no other. */
static int admit_again(const struct schedule *before, const struct schedule *now,
		       struct error *error)
{
	struct transaction transaction CLEANUP(transaction_release) = { 0 };

	for_each_admitted(task, before) {
		struct task copy = admitted_as_task(task);
		struct ssm_ioc_task *asked;

		if (!admitted_recurs(task) || schedule_find_name(now, task->info->name))
			continue;
		asked = transaction_add(&transaction, 0, &copy);
		asked->flags |= task->info->flags & SSM_TASK_FLAGS;
		asked->binding = task->info->binding;
		asked->binding.tid = 0;
	}
	return transaction_run(&transaction, SSM_IOC_ADMIT, false, now, error);
}

static const struct admitted *find_successor(const struct schedule *now,
					     const struct admitted *former)
{
	const struct admitted *task = schedule_find_name(now, former->info->name);

	if (!task || task->info->binding.tid ||
	    strcmp(task->info->binding.label, former->info->binding.label) != 0)
		return NULL;
	return task;
}

/* Fails only for a cause that may pass. */
static int bind_again(const struct schedule *now, const struct admitted *task,
		      const struct ssm_ioc_binding *binding, u64 was_bound_at_ns,
		      struct error *error)
{
	struct thread_status thread;

	/* A younger thread has only the same number. */
	if (!thread_read_status(binding->tid, &thread) || thread.started_ns > was_bound_at_ns)
		error_set(error, STATUS_FAILED, "thread %d has ended", binding->tid);
	else if (!failure_check_thread_in(now, binding->tid, error))
		return device_bind(task->info->id, binding, error);
	/* Its program may have another thread for it. */
	if (binding->flags & SSM_BIND_KEEP_LABEL)
		return 0;
	log_message(LOG_WARNING, "'%s' has lost its slots: %s", task->info->name, error->message);
	return task_give_up(task, error);
}

static int bind_threads_again(const struct schedule *before, struct error *error)
{
	struct schedule now CLEANUP(schedule_release) = { 0 };

	if (schedule_read(&now, error))
		return -1;
	for_each_admitted(former, before) {
		const struct ssm_ioc_binding *binding = &former->info->binding;
		const struct admitted *task = binding->tid && admitted_recurs(former) ?
						      find_successor(&now, former) :
						      NULL;

		if (task && bind_again(&now, task, binding, before->read_at_ns, error))
			return -1;
	}
	return 0;
}

/* The module keeps its settings while it is stopped. */
static int restore(const struct schedule *before, struct error *error)
{
	struct schedule now CLEANUP(schedule_release) = { 0 };

	if (settings_to_come && !control_is_running() &&
	    control_start(&settings_to_come->platform, &settings_to_come->timebase, error))
		return -1;
	settings_to_come = NULL;
	if (control_start_again(error) || schedule_read(&now, error))
		return -1;
	if (now.state.slot_ns != before->state.slot_ns)
		return invalid(
			error,
			"they were admitted for slots of %s, and the length of a slot has changed since",
			time_text(before->state.slot_ns).text);
	return admit_again(before, &now, error) ?: bind_threads_again(before, error);
}

static int finish(const struct schedule *before, struct error *error)
{
	const char *purpose = before->state.clock_step_ns ? "realign it with CLOCK_TAI" :
							    "change its settings";
	bool fails = restore(before, error);

	if (fails && error->status == STATUS_FAILED) {
		error_locate(error,
			     "the schedule was stopped to %s, and its tasks are not back yet",
			     purpose);
		error_append(error, "; the agent keeps trying");
		return -1;
	}
	unlink(RECORD);
	if (fails)
		notice_publish(
			NOTICE_REMOVED, before->state.clock_step_ns ? "clock" : "config", NULL,
			"the schedule was stopped to %s, and its tasks cannot be admitted again: %s",
			purpose, error->message);
	else if (before->state.clock_step_ns)
		notice_publish(NOTICE_REALIGNED, "clock", NULL, "the slots follow CLOCK_TAI again");
	return fails ? -1 : 0;
}

int restart_with_tasks(const struct schedule *tasks, const struct config *config,
		       struct error *error)
{
	mkdir(RUN_FOLDER, 0755);
	if (schedule_save(tasks, RECORD, error) || control_stop(error)) {
		unlink(RECORD);
		return -1;
	}
	settings_to_come = config;
	return finish(tasks, error);
}

bool restart_is_unfinished(void)
{
	return !access(RECORD, F_OK);
}

int restart_finish(struct error *error)
{
	struct schedule before CLEANUP(schedule_release) = { 0 };
	LOCKED_SCHEDULE(now);

	if (!restart_is_unfinished())
		return 0;
	/* Only for the lock, since the schedule may be stopped. */
	host_lock(&now, error);
	atomic_store(&tried_late, true);
	if (schedule_load(&before, RECORD))
		return finish(&before, error) && restart_is_unfinished() ? -1 : 0;
	unlink(RECORD);
	return 0;
}

bool restart_has_finished_late(void)
{
	return !restart_is_unfinished() && atomic_exchange(&tried_late, false);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "device/device.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/text.h"
#include "device/control.h"
#include "device/failure.h"
#include "model/refusal.h"

int device_call(unsigned long command, void *argument)
{
	int fd CLEANUP(close_fd) = open(SSM_DEVICE, O_RDWR | O_CLOEXEC);

	return fd < 0 || ioctl(fd, command, argument) ? errno : 0;
}

static int read_state(struct schedule *schedule)
{
	struct ssm_ioc_state *state = &schedule->state;
	int cause;

	*state = (struct ssm_ioc_state){ .nr_cores = 16, .nr_tasks = 32, .nr_jobs = 32 };
	do {
		free(schedule->cores);
		free(schedule->infos);
		free(schedule->jobs);
		schedule->cores = allocate(state->nr_cores, sizeof(*schedule->cores));
		schedule->infos = allocate(state->nr_tasks, sizeof(*schedule->infos));
		schedule->jobs = allocate(state->nr_jobs, sizeof(*schedule->jobs));
		state->cores = (uintptr_t)schedule->cores;
		state->tasks = (uintptr_t)schedule->infos;
		state->jobs = (uintptr_t)schedule->jobs;
		cause = device_call(SSM_IOC_STATE, state);
	} while (cause == E2BIG);
	return cause;
}

int schedule_read(struct schedule *schedule, struct error *error)
{
	const struct ssm_ioc_state *state = &schedule->state;

	*schedule = (struct schedule){ 0 };
	if (failure_explain(read_state(schedule), "read the schedule", error))
		return -1;

	schedule->read_at_ns = clock_ns(CLOCK_BOOTTIME);
	schedule->platform.slot_ns = state->slot_ns;
	schedule->platform.housekeeping_budget = state->housekeeping_budget;
	schedule->platform.housekeeping_period = state->housekeeping_period;
	schedule->platform.dispatch_ns = read_number(SSM_SYSFS "dispatch_ns");
	schedule->timebase = (struct timebase){ state->settings & SSM_STATE_LOCAL, state->early_ns,
						state->settings & SSM_STATE_TAI,
						state->base_time_ns,
						state->settings & SSM_STATE_EARLY_AUTO };
	for (u32 i = 0; i < state->nr_cores; i++)
		cpus_add(&schedule->platform.cores, schedule->cores[i].core);
	schedule_index_tasks(schedule);
	return 0;
}

void schedule_index_tasks(struct schedule *schedule)
{
	struct ssm_job_spec *jobs = schedule->jobs;

	schedule->nr_tasks = schedule->state.nr_tasks;
	schedule->tasks = allocate(schedule->nr_tasks, sizeof(*schedule->tasks));
	for (size_t i = 0; i < schedule->nr_tasks; i++) {
		schedule->tasks[i] = (struct admitted){ &schedule->infos[i], .jobs = jobs };
		jobs += schedule->infos[i].nr_jobs;
	}
}

void schedule_release(struct schedule *schedule)
{
	free(schedule->cores);
	free(schedule->tasks);
	free(schedule->infos);
	free(schedule->jobs);
	free(schedule->losses);
	free(schedule->accounts);
}

static int by_id(const void *id, const void *task)
{
	u32 wanted = *(const u32 *)id, found = ((const struct admitted *)task)->info->id;

	return (wanted > found) - (wanted < found);
}

/* The kernel lists them in the order of their IDs. */
const struct admitted *schedule_find_id(const struct schedule *schedule, u32 id)
{
	return schedule->tasks ? bsearch(&id, schedule->tasks, schedule->nr_tasks,
					 sizeof(*schedule->tasks), by_id) :
				 NULL;
}

const struct admitted *schedule_find_name(const struct schedule *schedule, const char *name)
{
	for_each_admitted(task, schedule) {
		if (admitted_recurs(task) && !strcmp(task->info->name, name))
			return task;
	}
	return NULL;
}

const struct admitted *schedule_find_thread(const struct schedule *schedule, pid_t tid)
{
	for_each_admitted(task, schedule) {
		if (task->info->binding.tid == tid)
			return task;
	}
	return NULL;
}

static bool tasks_are_alike(const struct admitted *a, const struct admitted *b)
{
	struct ssm_ioc_task counted = *b->info;

	counted.slots_given = a->info->slots_given;
	counted.slots_missed = a->info->slots_missed;
	counted.overruns = a->info->overruns;
	return !memcmp(a->info, &counted, sizeof(counted)) &&
	       !memcmp(a->jobs, b->jobs, counted.nr_jobs * sizeof(*a->jobs));
}

bool schedule_is_unchanged(const struct schedule *before, const struct schedule *now)
{
	if (before->state.epoch_ns != now->state.epoch_ns || before->nr_tasks != now->nr_tasks)
		return false;
	for (size_t i = 0; i < now->nr_tasks; i++) {
		if (!tasks_are_alike(&before->tasks[i], &now->tasks[i]))
			return false;
	}
	return true;
}

struct start schedule_start(const struct schedule *schedule, u64 slot)
{
	u64 slots = slot - ssm_min(slot, schedule->state.slot);

	return (struct start){ slot, slots * schedule->platform.slot_ns };
}

bool admitted_recurs(const struct admitted *admitted)
{
	return admitted->info->period && admitted->info->nr_jobs;
}

struct period admitted_period(const struct admitted *admitted)
{
	return period_dividing(admitted->info->period,
			       admitted->info->flags >> SSM_TASK_PERIODS_SHIFT ?: 1);
}

struct task admitted_as_task(const struct admitted *admitted)
{
	struct period period = admitted_period(admitted);

	return (struct task){
		.name = (char *)admitted->info->name,
		.period = period.slots,
		.fraction = period.fraction,
		.nr_jobs = admitted->info->nr_jobs,
		.jobs = admitted->jobs,
		.background = admitted->info->flags & SSM_TASK_BACKGROUND,
		.on_event = admitted->info->flags & SSM_TASK_EVENT,
	};
}

struct ssm_ioc_task *transaction_add(struct transaction *transaction, u32 id,
				     const struct task *task)
{
	struct ssm_ioc_task *added;

	for (u32 i = 0; i < task->nr_jobs; i++) {
		transaction->jobs =
			grow(transaction->jobs, transaction->nr_jobs, sizeof(*task->jobs));
		transaction->jobs[transaction->nr_jobs++] = task->jobs[i];
	}
	transaction->tasks = grow(transaction->tasks, transaction->nr_tasks, sizeof(*added));
	added = &transaction->tasks[transaction->nr_tasks++];
	*added = (struct ssm_ioc_task){
		.id = id,
		.flags = (task->background ? SSM_TASK_BACKGROUND : 0) |
			 (task->on_event ? SSM_TASK_EVENT : 0) |
			 task->fraction.parts << SSM_TASK_PERIODS_SHIFT,
		.period = (u32)ssm_repeats_after(task->period, task->fraction),
		.nr_jobs = task->nr_jobs,
	};
	text_copy(added->name, sizeof(added->name), task->name ? task->name : "");
	return added;
}

static int explain_transaction(const struct transaction *transaction, unsigned long command,
			       int cause, struct error *error)
{
	struct schedule schedule CLEANUP(schedule_release) = { 0 };

	if (!cause)
		return 0;
	/* If this fails it is empty, and the other causes can still be found. */
	schedule_read(&schedule, error);
	for (size_t i = 0; i < transaction->nr_tasks; i++) {
		pid_t tid = transaction->tasks[i].binding.tid;

		if (tid && failure_check_thread_in(&schedule, tid, error))
			return -1;
	}
	for (size_t i = 0; cause == EINVAL && i < transaction->nr_tasks; i++) {
		if (transaction->tasks[i].flags >> SSM_TASK_PERIODS_SHIFT)
			return failed(
				error,
				"the loaded ssm module is too old for a rate that comes to no whole slots; load the one that came with this tt-vmd");
		if (transaction->tasks[i].flags & SSM_TASK_EVENT)
			return failed(
				error,
				"the loaded ssm module is too old for the trigger 'event'; boot the kernel and the module that came with this tt-vmd");
		if (command == SSM_IOC_SUBMIT && transaction->tasks[i].id)
			return failed(
				error,
				"task '%s' is about to change cores, so it cannot be given an extra job now; try again when it has moved",
				transaction->tasks[i].name);
	}
	return failure_explain(cause, "change the schedule", error);
}

int transaction_run(struct transaction *transaction, unsigned long command, bool dry_run,
		    const struct schedule *schedule, struct error *error)
{
	bool tried = transaction->has_passed && (schedule->state.settings & SSM_STATE_HAS_TRIED);
	struct ssm_ioc_change change = {
		.tasks = (uintptr_t)transaction->tasks,
		.jobs = (uintptr_t)transaction->jobs,
		.nr_tasks = (u32)transaction->nr_tasks,
		.nr_jobs = (u32)transaction->nr_jobs,
		.flags = (dry_run ? SSM_CHANGE_DRY_RUN : 0) | (tried ? SSM_CHANGE_TRIED : 0),
	};
	const struct ssm_ioc_refusal *why = &change.refusal;
	int cause;

	for (size_t i = 0; i < transaction->nr_tasks; i++) {
		if (failure_check_not_own(transaction->tasks[i].binding.tid, error))
			return -1;
	}
	cause = change.nr_tasks ? device_call(command, &change) : 0;
	transaction->has_passed = !cause;
	transaction->start = change.start;
	transaction->pause = command == SSM_IOC_SWITCH && !cause ? why->length : 0;
	transaction->cuts_periods =
		transaction->pause &&
		(why->cuts_periods || !(schedule->state.settings & SSM_STATE_HAS_TRIED));
	if (cause != ENOSPC)
		return explain_transaction(transaction, command, cause, error);
	return refusal_to_error(
		&(struct ssm_refusal){ .reason = why->reason,
				       .core = why->core,
				       .largest_budget = why->largest_budget,
				       .cycle = why->cycle,
				       .slot = why->slot,
				       .shortest_deadline = transaction->nr_jobs >
									    transaction->nr_tasks ?
								    0 :
								    why->shortest_deadline,
				       .needed = why->needed },
		schedule->platform.slot_ns, error);
}

void transaction_note_pause(const struct transaction *transaction, u64 slot_ns, struct notes *notes)
{
	if (transaction->pause)
		notes_add(
			notes,
			"as the change takes effect, a task that it changes may get no budget for up to %s",
			time_text(transaction->pause * slot_ns).text);
}

void transaction_release(struct transaction *transaction)
{
	free(transaction->tasks);
	free(transaction->jobs);
}

int device_remove(u32 id, struct error *error)
{
	struct ssm_ioc_remove request = { .ids = (uintptr_t)&id, .nr_ids = 1 };
	int cause = device_call(SSM_IOC_REMOVE, &request);

	return failure_explain(cause == ENOENT ? 0 : cause, "remove a task", error);
}

int device_unbind(u32 id, struct error *error)
{
	int cause = device_call(SSM_IOC_UNBIND, &id);

	return failure_explain(cause == ENOENT ? 0 : cause, "unbind a task", error);
}

int device_bind_and_rename(u32 id, const struct ssm_ioc_binding *binding, const char *name,
			   struct error *error)
{
	struct ssm_ioc_bind request = { .id = id, .binding = *binding };
	char *action AUTO_FREE = format_text("bind thread %d to task %u", binding->tid, id);
	int cause;

	if (failure_check_not_own(binding->tid, error))
		return -1;
	text_copy(request.name, sizeof(request.name), name);
	cause = device_call(SSM_IOC_BIND, &request);
	if (cause && binding->tid && failure_check_thread(binding->tid, error))
		return -1;
	return failure_explain(cause, action, error);
}

int device_bind(u32 id, const struct ssm_ioc_binding *binding, struct error *error)
{
	return device_bind_and_rename(id, binding, "", error);
}

int device_relabel(u32 id, const struct ssm_ioc_binding *binding, const char *name,
		   struct error *error)
{
	struct ssm_ioc_binding only_label = *binding;

	only_label.tid = 0;
	only_label.flags |= SSM_BIND_RELABEL;
	return device_bind_and_rename(id, &only_label, name, error);
}

size_t device_read_notices(u64 *next, struct ssm_ioc_event *notices, size_t room)
{
	int fd CLEANUP(close_fd) = open(SSM_DEVICE, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	ssize_t size = fd < 0 ? -1 : pread(fd, notices, room * sizeof(*notices), (off_t)*next);
	size_t count = size > 0 ? (size_t)size / sizeof(*notices) : 0;

	if (count)
		*next = notices[count - 1].sequence + 1;
	return count;
}

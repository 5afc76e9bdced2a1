// SPDX-License-Identifier: GPL-2.0-only
#include "processes/periodic.h"

#include <stdlib.h>

#include "base/process.h"
#include "device/failure.h"
#include "host/host.h"
#include "host/late_start.h"
#include "host/tasks.h"
#include "plan/placement.h"
#include "processes/programs.h"
#include "vms/making_room.h"

struct admitting {
	const struct program_request *request;
	const struct schedule *schedule;
	struct program_label label; /* with the choice for a request that has none */
	bool dry_run;
	struct grant *grant;
	struct notes *notes;
};

static int make_label(struct admitting *admitting, struct error *error)
{
	const struct program_request *request = admitting->request;
	struct program_label *label = &admitting->label;
	struct thread_status first;

	label->pid = thread_process(request->tid);
	if (!thread_read_status(label->pid, &first))
		return failed(error, "thread %d has ended", request->tid);
	if (first.is_kernel)
		return failure_check_thread_in(admitting->schedule, request->tid, error);
	label->started_ns = first.started_ns;
	label->bind_flags = request->bind_flags;
	label->choice.kind = label->pid == request->tid ? CHOICE_FIRST_THREAD : CHOICE_ONE_THREAD;
	if (!request->nr_choices && label->choice.kind == CHOICE_ONE_THREAD)
		return 0;
	if (admitting->schedule->state.settings & SSM_STATE_HAS_KEEP_LABEL)
		label->bind_flags |= SSM_BIND_KEEP_LABEL;
	else if (request->nr_choices)
		notes_add(
			admitting->notes,
			"the loaded ssm module is too old to keep a task when its thread is replaced; load the one that came with this tt-vmd");
	return 0;
}

static struct ssm_ioc_binding binding_of(const struct admitting *admitting, size_t index)
{
	const struct program_request *request = admitting->request;
	struct program_label label = admitting->label;

	if (request->nr_choices)
		label.choice = request->choices[index];
	return program_binding(&label, request->nr_choices ? 0 : request->tid);
}

static int bind_to_table(const struct admitting *admitting, const char *name, struct error *error)
{
	const struct schedule *schedule = admitting->schedule;
	const struct admitted *admitted = schedule_find_name(schedule, name);
	bool repeated = admitted && admitted->info->binding.tid == admitting->request->tid;
	struct ssm_ioc_binding binding = repeated ? admitted->info->binding :
						    binding_of(admitting, 0);
	struct task task;

	if (admitting->request->nr_choices > 1)
		return invalid(error, "task: '%.80s' can run one thread, but %zu are asked for",
			       name, admitting->request->nr_choices);
	if (!repeated &&
	    (task_find_in_table(schedule, name, NULL, 0, &admitted, error) ||
	     (!admitting->dry_run && device_bind(admitted->info->id, &binding, error))))
		return -1;
	if (late_start_ns(schedule, admitted))
		admitting->grant->starts_late =
			late_start_note(schedule, admitted->info->first_release,
					admitted_period(admitted).slots, admitting->notes);
	admitting->grant->changed = !repeated;
	task = admitted_as_task(admitted);
	grant_add(admitting->grant, &task, admitted->info->id, &binding);
	return 0;
}

/* A program's tasks, which are alike but for their names and cores. */
struct group {
	size_t count;
	struct task *tasks;
};

static void group_release(struct group *group)
{
	for (size_t i = 0; i < group->count; i++)
		task_release(&group->tasks[i]);
	free(group->tasks);
}

static int make_group(const struct schedule *schedule, const struct task *model, size_t count,
		      struct group *group, struct error *error)
{
	group->tasks = allocate(count, sizeof(*group->tasks));
	while (group->count < count) {
		struct task *task = &group->tasks[group->count++];

		*task = *model;
		task->name = count > 1 ? format_text("%s.%zu", model->name, group->count) :
					 copy_text(model->name);
		task->jobs = allocate(1, sizeof(*task->jobs));
		*task->jobs = *model->jobs;
		if (task_check_name(task->name, error))
			return located(error, "name");
		if (schedule_find_name(schedule, task->name))
			return invalid(error, "name: there is a task named '%s' already",
				       task->name);
	}
	return 0;
}

/* After a refusal. */
static int move_others(struct arrangement *arrangement, const struct group *group,
		       struct error *error)
{
	struct need *each AUTO_FREE = allocate(group->count, sizeof(*each));
	struct needs newcomer = { group->count, group->count, .each = each };

	/* The copies share their jobs with the group, which so gets its cores. */
	for (size_t i = 0; i < group->count; i++)
		each[i].task = group->tasks[i];
	arrangement_add_present(arrangement, NULL, NULL);
	arrangement_add_newcomer(arrangement, group->tasks->name, &newcomer);
	return room_make(arrangement, false, error);
}

static int run_transaction(const struct admitting *admitting, const struct arrangement *arrangement,
			   struct transaction *transaction, struct error *error)
{
	char *cause AUTO_FREE = format_text("to make room for '%s'", admitting->request->name);
	const struct schedule *schedule = admitting->schedule;

	if (!arrangement->count)
		return transaction_run(transaction, SSM_IOC_ADMIT, admitting->dry_run, schedule,
				       error);
	arrangement_add_moves(arrangement, transaction);
	if (transaction_run(transaction, SSM_IOC_SWITCH, true, schedule, error) ||
	    room_check_moves(arrangement, transaction, error) ||
	    (!admitting->dry_run &&
	     transaction_run(transaction, SSM_IOC_SWITCH, false, schedule, error)))
		return -1;
	room_note_moves(arrangement, admitting->notes);
	if (!admitting->dry_run)
		arrangement_announce_moves(arrangement, cause);
	return 0;
}

static int admit_group(const struct admitting *admitting, const struct group *group,
		       struct error *error)
{
	const struct schedule *schedule = admitting->schedule;
	struct layout *layout CLEANUP(layout_release) = host_layout(schedule, NULL, NULL);
	struct transaction transaction CLEANUP(transaction_release) = { 0 };
	struct grant *grant = admitting->grant;
	ARRANGEMENT(arrangement, schedule, host_config());

	if (late_start_place_tasks(schedule, layout, group->tasks, group->count, GROUP_SPREAD,
				   error) &&
	    move_others(&arrangement, group, error))
		return -1;
	for (size_t i = 0; i < group->count; i++) {
		struct ssm_ioc_task *asked = transaction_add(&transaction, 0, &group->tasks[i]);

		asked->binding = binding_of(admitting, i);
		if (!(asked->binding.flags & SSM_BIND_KEEP_LABEL))
			asked->flags |= SSM_TASK_TRANSIENT;
	}
	if (run_transaction(admitting, &arrangement, &transaction, error))
		return -1;

	host_note_full_cores(schedule, group->tasks, group->count, layout, admitting->notes);
	grant->starts_late = late_start_note(schedule, transaction.start, group->tasks->period,
					     admitting->notes);
	grant->changed = true;
	grant_set_start(grant, schedule, transaction.start);
	for (size_t i = 0; i < group->count; i++)
		grant_add(grant, &group->tasks[i], transaction.tasks[i].id,
			  &transaction.tasks[i].binding);
	return 0;
}

/* Returns -1. */
static int suggest_shortest_slots(const struct admitting *admitting,
				  const struct thread_policy *policy, struct error *error)
{
	const struct program_request *request = admitting->request;
	struct layout *layout CLEANUP(layout_release) = NULL;
	struct group group CLEANUP(group_release) = { 0 };
	struct task task CLEANUP(task_release) = { 0 };
	struct schedule trial;
	struct error still;

	if (!host_try_shortest_slots(admitting->schedule, error, &trial) ||
	    policy_to_task(policy, request->name, &trial.platform, &task, NULL, &still) ||
	    task_honour_affinity(&trial, request->tid, &task.cores, &still) ||
	    make_group(&trial, &task, request->nr_choices ?: 1, &group, &still))
		return -1;
	layout = host_layout(&trial, NULL, NULL);
	if (!place_tasks(layout, group.tasks, group.count, GROUP_SPREAD, NULL))
		platform_suggest_shortest_slots("the host's config", error);
	return -1;
}

static int admit_new(struct admitting *admitting, const struct thread_policy *policy,
		     struct error *error)
{
	const struct program_request *request = admitting->request;
	const struct schedule *schedule = admitting->schedule;
	const struct admitted *namesake = schedule_find_name(schedule, request->name);
	struct group group CLEANUP(group_release) = { 0 };
	struct task task CLEANUP(task_release) = { 0 };

	if (policy_to_task(policy, request->name, &schedule->platform, &task, admitting->notes,
			   error))
		return suggest_shortest_slots(admitting, policy, error);
	if (task_honour_affinity(schedule, request->tid, &task.cores, error))
		return -1;
	admitting->label.may_move = true;
	if (cpus_count(&policy->cores) ||
	    cpus_count(&task.cores) < cpus_count(&schedule->platform.cores))
		admitting->label.cores = task.cores;
	if (!request->nr_choices && namesake && namesake->info->binding.tid == request->tid &&
	    task_is_met_by(&task, namesake, false)) {
		task.jobs->core = namesake->jobs->core;
		grant_add(admitting->grant, &task, namesake->info->id, &namesake->info->binding);
		return 0;
	}
	return make_group(schedule, &task, request->nr_choices ?: 1, &group, error) ?:
		       admit_group(admitting, &group, error);
}

/* Before the answer, so that the program starts off the TT cores and no fork of it is missed. */
static void begin_following(struct schedule *locked, const struct grant *grant, struct notes *notes)
{
	char *warning AUTO_FREE = NULL;
	struct error left_to_the_next_round;

	if (host_read_again(locked, &left_to_the_next_round))
		return;
	programs_look(locked);
	warning = programs_warning(&grant->each->binding);
	if (warning)
		notes_add(notes, "%s", warning);
}

int periodic_admit(const struct program_request *request, bool dry_run, struct grant *grant,
		   struct notes *notes, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	struct admitting admitting = { request, &schedule, .dry_run = dry_run, .grant = grant,
				       .notes = notes };
	struct thread_policy policy;

	if (host_lock(&schedule, error) ||
	    policy_resolve(request->policy, &host_config()->profiles, &policy, error) ||
	    make_label(&admitting, error))
		return -1;
	grant->slot_ns = schedule.platform.slot_ns;
	policy.gang = false;
	if (policy.task ? bind_to_table(&admitting, policy.task, error) :
			  admit_new(&admitting, &policy, error))
		return -1;
	if (!dry_run)
		begin_following(&schedule, grant, notes);
	return 0;
}

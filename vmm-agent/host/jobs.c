// SPDX-License-Identifier: GPL-2.0-only
#include "host/jobs.h"

#include <stdlib.h>

#include "base/clock.h"
#include "host/host.h"
#include "host/owner.h"
#include "host/report.h"
#include "host/seekers.h"
#include "host/waiting.h"
#include "host/wishes.h"
#include "model/dispatch_cost.h"
#include "model/policy.h"
#include "plan/placement.h"

static struct ssm_ioc_binding binding_of(const struct job_thread *thread)
{
	return (struct ssm_ioc_binding){ .tid = thread->tid, .flags = thread->bind_flags };
}

static struct ssm_ioc_binding binding_of_nth(const struct job_thread *thread, size_t index)
{
	struct ssm_ioc_binding binding = binding_of(thread);

	if (thread->patterns)
		seeker_label(
			json_object_get_string(json_object_array_get_idx(thread->patterns, index)),
			&binding);
	return binding;
}

static void report_binding(json_object *entry, const struct task *task, u64 slot_ns, u32 id,
			   const struct ssm_ioc_binding *binding)
{
	report_task(entry, task, slot_ns, id, binding->tid);
	seeker_describe(binding, entry);
}

/* That of a bound thread is the module's doing, and says nothing. */
static int honour_affinity(const struct schedule *schedule, pid_t tid, struct cpus *cores,
			   struct error *error)
{
	struct cpus affinity = cpus_of_thread(tid);

	if (schedule_find_thread(schedule, tid))
		return 0;
	return policy_honour_pin(&affinity, "the thread's affinity", &schedule->platform, cores,
				 error);
}

static int bind_to_table(const struct schedule *schedule, const struct job_thread *thread,
			 const char *name, bool dry_run, json_object *report, struct error *error)
{
	struct ssm_ioc_binding binding = binding_of_nth(thread, 0);
	const struct admitted *admitted = schedule_find_name(schedule, name);
	bool repeated = admitted && admitted->info->binding.tid == thread->tid;
	struct task task;

	if (json_length(thread->patterns) > 1)
		return invalid(error, "task: '%.80s' can run one thread, but %zu are asked for",
			       name, json_length(thread->patterns));
	if (!repeated && (owner_find_table_task(schedule, name, NULL, 0, &admitted, error) ||
			  (!dry_run && device_bind(admitted->info->id, &binding, error))))
		return -1;
	if (waiting_ns(schedule, admitted))
		waiting_note(schedule, admitted->info->first_release,
			     admitted_period(admitted).slots, report);
	json_put_bool(report, "changed", !repeated);
	task = admitted_as_task(admitted);
	report_binding(report, &task, schedule->platform.slot_ns, admitted->info->id,
		       repeated ? &admitted->info->binding : &binding);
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

static int admit_group(const struct schedule *schedule, const struct job_thread *thread,
		       const struct group *group, bool dry_run, json_object *report,
		       struct error *error)
{
	struct layout *layout CLEANUP(layout_release) = host_layout(schedule, NULL, NULL);
	struct transaction transaction CLEANUP(transaction_release) = { 0 };

	if (waiting_place_tasks(schedule, layout, group->tasks, group->count, GROUP_SPREAD, error))
		return -1;
	for (size_t i = 0; i < group->count; i++) {
		struct ssm_ioc_task *asked = transaction_add(&transaction, 0, &group->tasks[i]);

		asked->flags |= SSM_TASK_TRANSIENT;
		asked->binding = binding_of_nth(thread, i);
	}
	if (transaction_run(&transaction, SSM_IOC_ADMIT, dry_run, schedule->platform.slot_ns,
			    error))
		return -1;
	host_note_full_cores(schedule, group->tasks, group->count, layout, report);
	waiting_note(schedule, transaction.start, group->tasks->period, report);
	json_put_bool(report, "changed", true);
	report_binding(report, group->tasks, schedule->platform.slot_ns, transaction.tasks->id,
		       &transaction.tasks->binding);
	report_start(report, schedule, transaction.start);
	for (size_t i = 0; thread->patterns && i < group->count; i++)
		report_binding(json_append_object(json_put_array(report, "tasks")),
			       &group->tasks[i], schedule->platform.slot_ns,
			       transaction.tasks[i].id, &transaction.tasks[i].binding);
	return 0;
}

/* Returns -1. */
static int suggest_shortest_slots(const struct schedule *schedule, const struct job_thread *thread,
				  const struct policy *policy, struct error *error)
{
	json_object *notes AUTO_JSON = json_object_new_object();
	struct layout *layout CLEANUP(layout_release) = NULL;
	struct group group CLEANUP(group_release) = { 0 };
	struct task task CLEANUP(task_release) = { 0 };
	struct schedule trial;
	struct error still;

	if (!host_try_shortest_slots(schedule, error, &trial) ||
	    policy_to_task(policy, thread->name, &trial.platform, &task, notes, &still) ||
	    honour_affinity(&trial, thread->tid, &task.cores, &still) ||
	    make_group(&trial, &task, json_length(thread->patterns) ?: 1, &group, &still))
		return -1;
	layout = host_layout(&trial, NULL, NULL);
	if (!place_tasks(layout, group.tasks, group.count, GROUP_SPREAD, NULL))
		platform_suggest_shortest_slots("the host's config", error);
	return -1;
}

static int admit_periodic(const struct schedule *schedule, const struct job_thread *thread,
			  const struct policy *policy, bool dry_run, json_object *report,
			  struct error *error)
{
	const struct admitted *namesake = schedule_find_name(schedule, thread->name);
	struct group group CLEANUP(group_release) = { 0 };
	struct task task CLEANUP(task_release) = { 0 };

	if (policy_to_task(policy, thread->name, &schedule->platform, &task, report, error))
		return suggest_shortest_slots(schedule, thread, policy, error);
	if (honour_affinity(schedule, thread->tid, &task.cores, error))
		return -1;
	if (!thread->patterns && namesake && namesake->info->binding.tid == thread->tid &&
	    wish_is_met_by(&task, namesake, false)) {
		json_put_bool(report, "changed", false);
		task.jobs->core = namesake->jobs->core;
		report_task(report, &task, schedule->platform.slot_ns, namesake->info->id,
			    thread->tid);
		return 0;
	}
	return make_group(schedule, &task, json_length(thread->patterns) ?: 1, &group, error) ?:
		       admit_group(schedule, thread, &group, dry_run, report, error);
}

int jobs_run(const struct job_thread *thread, json_object *asked, bool dry_run, json_object *report,
	     struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	struct policy policy;

	if (host_lock(&schedule, error) ||
	    policy_resolve(asked, NULL, host_config.profiles, &policy, error))
		return -1;
	json_put_int(report, "slot_ns", (int64_t)schedule.platform.slot_ns);
	if (policy.task)
		return bind_to_table(&schedule, thread, policy.task, dry_run, report, error);
	policy.gang = false;
	return admit_periodic(&schedule, thread, &policy, dry_run, report, error);
}

void jobs_take_back(pid_t tid)
{
	LOCKED_SCHEDULE(schedule);
	struct error ignored;
	const struct admitted *task =
		host_lock(&schedule, &ignored) ? NULL : schedule_find_thread(&schedule, tid);

	if (task && !*task->info->binding.label)
		owner_give_up(task, &ignored);
}

struct submission {
	const struct schedule *schedule;
	struct ssm_job_spec job;
	struct cpus cores;
	int64_t *spare; /* by CPU, less what this submission has taken; NULL until needed */
	struct transaction *transaction;
};

/* A job that wants its whole window is refused with the spare capacity, or fits. */
static int64_t spare_of(u32 core, u32 deadline, u64 slot_ns)
{
	struct ssm_job_spec whole = { core, 0, deadline, deadline };
	struct transaction probe CLEANUP(transaction_release) = { 0 };
	struct error refusal;

	transaction_add(&probe, 0, &(struct task){ .nr_jobs = 1, .jobs = &whole });
	if (transaction_run(&probe, SSM_IOC_SUBMIT, true, slot_ns, &refusal))
		return refusal.largest_budget;
	return deadline;
}

static u32 core_with_most_spare(struct submission *submission, const struct cpus *cores)
{
	u32 best = cpus_next(cores, 0);

	if (!submission->spare) {
		submission->spare = allocate(SSM_MAX_CPUS, sizeof(*submission->spare));
		for_each_cpu(core, &submission->cores)
			submission->spare[core] = spare_of(core, submission->job.deadline,
							   submission->schedule->platform.slot_ns);
	}
	for_each_cpu(core, cores)
		best = submission->spare[core] > submission->spare[best] ? core : best;
	submission->spare[best] -= submission->job.budget;
	return best;
}

static int core_of_burst(const struct submission *submission, const struct admitted *present,
			 u32 *core, struct error *error)
{
	bool one_core = present->info->nr_jobs > 0;

	for (u32 i = 0; i < present->info->nr_jobs; i++)
		one_core &= present->jobs[i].core == present->jobs->core;
	if (!one_core)
		return invalid(
			error,
			"task '%s' does not stay on one core, so it cannot be given an extra job",
			present->info->name);
	*core = present->jobs->core;
	if (!cpus_has(&submission->cores, *core))
		return invalid(
			error,
			"cores: a burst runs on the core of its task, and that of '%s' is %u",
			present->info->name, *core);
	return 0;
}

static int add_job(struct submission *submission, const struct job_thread *thread,
		   struct error *error)
{
	const struct admitted *present = schedule_find_thread(submission->schedule, thread->tid);
	struct ssm_job_spec job = submission->job;
	struct task task = { (char *)(present ? present->info->name : thread->name), 0, 1,
			     .jobs = &job };
	struct cpus cores = submission->cores;
	struct ssm_ioc_task *asked;

	if (honour_affinity(submission->schedule, thread->tid, &cores, error))
		return -1;
	if (!present)
		job.core = core_with_most_spare(submission, &cores);
	else if (core_of_burst(submission, present, &job.core, error))
		return -1;
	asked = transaction_add(submission->transaction, present ? present->info->id : 0, &task);
	if (!present) {
		asked->flags = SSM_TASK_TRANSIENT;
		asked->binding = binding_of(thread);
	}
	return 0;
}

static void describe_jobs(const struct schedule *schedule, const struct transaction *transaction,
			  const struct job_thread *threads, json_object *report)
{
	report_start(report, schedule, transaction->start);
	for (size_t i = 0; i < transaction->nr_tasks; i++) {
		struct task task = { transaction->tasks[i].name, 0, 1,
				     .jobs = &transaction->jobs[i] };

		report_task(json_append_object(json_put_array(report, "jobs")), &task,
			    schedule->platform.slot_ns, transaction->tasks[i].id, threads[i].tid);
	}
}

int jobs_submit(const struct job_thread *threads, size_t count, json_object *asked, bool dry_run,
		json_object *report, struct error *error)
{
	static const char *const keys[] = { "budget", "deadline", "cores", NULL };
	LOCKED_SCHEDULE(schedule);
	struct transaction transaction CLEANUP(transaction_release) = { 0 };
	struct submission submission = { &schedule, .transaction = &transaction };
	struct policy policy;
	int result = 0;

	if (json_check_keys(asked, keys, error) || host_lock(&schedule, error) ||
	    policy_resolve(asked, NULL, NULL, &policy, error) ||
	    timing_to_aperiodic(&policy.timing, &schedule.platform, &submission.job, report,
				error) ||
	    dispatch_cost_check(&schedule.platform, submission.job.budget, false, report, error) ||
	    policy_cores(&policy, &schedule.platform, &submission.cores, error))
		return -1;
	for (size_t i = 0; i < count && !result; i++)
		result = add_job(&submission, &threads[i], error);
	free_pointed_to(&submission.spare);
	if (result || transaction_run(&transaction, SSM_IOC_SUBMIT, dry_run,
				      schedule.platform.slot_ns, error))
		return -1;
	json_put_int(report, "slot_ns", (int64_t)schedule.platform.slot_ns);
	describe_jobs(&schedule, &transaction, threads, report);
	if (!schedule.platform.housekeeping_budget &&
	    submission.job.budget * schedule.platform.slot_ns >= NS_PER_SECOND)
		json_note(
			report,
			"this job can keep the host's own threads off its core for %s or more, so the host may hang; turn 'housekeeping' on in the host's config",
			time_text(submission.job.budget * schedule.platform.slot_ns).text);
	return 0;
}

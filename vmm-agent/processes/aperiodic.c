// SPDX-License-Identifier: GPL-2.0-only
#include "processes/aperiodic.h"

#include "base/clock.h"
#include "host/host.h"
#include "host/tasks.h"
#include "model/dispatch_cost.h"

struct submission {
	const struct schedule *schedule;
	struct ssm_job_spec job;
	struct cpus cores;
	int64_t *spare; /* by CPU, less what this submission has taken; NULL until needed */
	struct transaction *transaction;
};

/* A job that wants its whole window is refused with the spare capacity, or fits. */
static int64_t spare_of(u32 core, u32 deadline, const struct schedule *schedule)
{
	struct ssm_job_spec whole = { core, 0, deadline, deadline };
	struct transaction probe CLEANUP(transaction_release) = { 0 };
	struct error refusal;

	transaction_add(&probe, 0, &(struct task){ .nr_jobs = 1, .jobs = &whole });
	if (transaction_run(&probe, SSM_IOC_SUBMIT, true, schedule, &refusal))
		return refusal.largest_budget;
	return deadline;
}

static u32 core_with_most_spare(struct submission *submission, const struct cpus *cores)
{
	u32 best = cpus_next(cores, 0);

	if (!submission->spare) {
		submission->spare = allocate(SSM_MAX_CPUS, sizeof(*submission->spare));
		for_each_cpu(core, &submission->cores)
			submission->spare[core] =
				spare_of(core, submission->job.deadline, submission->schedule);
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

	if (task_honour_affinity(submission->schedule, thread->tid, &cores, error))
		return -1;
	if (!present)
		job.core = core_with_most_spare(submission, &cores);
	else if (core_of_burst(submission, present, &job.core, error))
		return -1;
	asked = transaction_add(submission->transaction, present ? present->info->id : 0, &task);
	if (!present) {
		asked->flags = SSM_TASK_TRANSIENT;
		asked->binding =
			(struct ssm_ioc_binding){ .tid = thread->tid, .flags = thread->bind_flags };
	}
	return 0;
}

static void describe_jobs(const struct schedule *schedule, const struct transaction *transaction,
			  const struct job_thread *threads, struct grant *grant)
{
	grant->slot_ns = schedule->platform.slot_ns;
	grant->changed = true;
	grant_set_start(grant, schedule, transaction->start);
	for (size_t i = 0; i < transaction->nr_tasks; i++) {
		struct task task = { transaction->tasks[i].name, 0, 1,
				     .jobs = &transaction->jobs[i] };

		grant_add(grant, &task, transaction->tasks[i].id,
			  &(struct ssm_ioc_binding){ .tid = threads[i].tid });
	}
}

int aperiodic_submit(const struct job_thread *threads, size_t count, const struct policy *asked,
		     bool dry_run, struct grant *grant, struct notes *notes, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	struct transaction transaction CLEANUP(transaction_release) = { 0 };
	struct submission submission = { &schedule, .transaction = &transaction };
	struct thread_policy policy;
	int result = 0;

	if (host_lock(&schedule, error) || policy_resolve(asked, NULL, &policy, error) ||
	    timing_to_aperiodic(&policy.timing, &schedule.platform, &submission.job, notes,
				error) ||
	    dispatch_cost_check(&schedule.platform, submission.job.budget, false, notes, error) ||
	    policy_cores(&policy, &schedule.platform, &submission.cores, error))
		return -1;
	for (size_t i = 0; i < count && !result; i++)
		result = add_job(&submission, &threads[i], error);
	free_pointed_to(&submission.spare);
	if (result || transaction_run(&transaction, SSM_IOC_SUBMIT, dry_run, &schedule, error))
		return -1;
	describe_jobs(&schedule, &transaction, threads, grant);
	if (!schedule.platform.housekeeping_budget &&
	    submission.job.budget * schedule.platform.slot_ns >= NS_PER_SECOND)
		notes_add(
			notes,
			"this job can keep the host's own threads off its core for %s or more, so the host may hang; turn 'housekeeping' on in the host's config",
			time_text(submission.job.budget * schedule.platform.slot_ns).text);
	return 0;
}

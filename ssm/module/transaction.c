// SPDX-License-Identifier: GPL-2.0-only
/*
 * SSM_IOC_ADMIT, SSM_IOC_SUBMIT and SSM_IOC_SWITCH: all of a request or none of it.
 *
 * A thread is touched only once a dry run has passed, and is bound before its
 * first job is released, so that job is whole.
 */
#include <linux/uaccess.h>

#include "module.h"
#include "trace.h"

static_assert(sizeof(struct ssm_ioc_job) == sizeof(struct ssm_job_spec));
static_assert(SSM_REASON_OVERLOAD == SSM_OVERLOAD && SSM_REASON_UNSETTLED == SSM_UNSETTLED);

struct transaction {
	unsigned int command;
	struct ssm_ioc_change change;
	struct ssm_ioc_task *tasks;
	struct ssm_job_spec *jobs;
	struct ssm_request *requests;
};

static struct ssm_host_task *host_task(const struct transaction *transaction, u32 index)
{
	return container_of(transaction->requests[index].task, struct ssm_host_task, scheduled);
}

static struct ssm_task_spec spec_of(const struct ssm_ioc_task *asked,
				    const struct ssm_job_spec *jobs)
{
	u32 periods = asked->flags >> SSM_TASK_PERIODS_SHIFT ?: 1, over = asked->period % periods;

	return (struct ssm_task_spec){ asked->period / periods,
				       asked->nr_jobs,
				       jobs,
				       asked->flags & SSM_TASK_EVENT,
				       { over, over ? periods : 0 } };
}

static int gather_tasks(struct transaction *transaction)
{
	const struct ssm_job_spec *jobs = transaction->jobs;

	for (u32 i = 0; i < transaction->change.nr_tasks; i++) {
		const struct ssm_ioc_task *asked = &transaction->tasks[i];
		struct ssm_task_spec spec = spec_of(asked, jobs);
		struct ssm_host_task *task = asked->id ? xa_load(&ssm_tasks, asked->id) :
							 ssm_host_task_create(asked);

		if (!task)
			return asked->id ? -ENOENT : -ENOMEM;
		if (task->in_request)
			return -EINVAL;
		task->in_request = true;
		transaction->requests[i] = (struct ssm_request){ &task->scheduled, spec };
		jobs += asked->nr_jobs;
	}
	return 0;
}

static void set_background(struct transaction *transaction)
{
	for (u32 i = 0; i < transaction->change.nr_tasks; i++) {
		struct ssm_host_task *task = host_task(transaction, i);
		u32 background = transaction->tasks[i].flags & SSM_TASK_BACKGROUND;

		task->flags = (task->flags & ~SSM_TASK_BACKGROUND) | background;
		task->scheduled.background = background;
	}
}

static int ask_core(struct transaction *transaction, bool dry_run)
{
	const struct ssm_request *requests = transaction->requests;
	u32 count = transaction->change.nr_tasks;
	struct ssm_answer answer = { 0 };
	struct ssm_refusal *why = &answer.refusal;
	enum ssm_result result;

	trace_ssm_test(count, dry_run);
	if (transaction->command == SSM_IOC_ADMIT)
		result = ssm_admit(ssm_schedule, requests, count, dry_run, &answer);
	else if (transaction->command == SSM_IOC_SWITCH)
		result = ssm_switch(ssm_schedule, requests, count, dry_run, &answer);
	else
		result = ssm_submit(ssm_schedule, requests, count, dry_run, &answer);

	transaction->change.start = answer.start;
	transaction->change.refusal = (struct ssm_ioc_refusal){
		.reason = why->reason,
		.core = why->core,
		.largest_budget = why->largest_budget,
		.cycle = why->cycle,
		.slot = result == SSM_OK ? answer.pause : why->slot,
		.period = why->period,
		.nearby_period = why->nearby_period,
		.shortest_deadline = why->shortest_deadline,
		.needed = result == SSM_OK ? answer.cuts_periods : why->needed,
	};
	return ssm_errno(result);
}

static int register_and_bind(struct transaction *transaction)
{
	int err = 0;

	for (u32 i = 0; i < transaction->change.nr_tasks && !err; i++) {
		const struct ssm_task_spec *spec = &transaction->requests[i].spec;
		struct ssm_host_task *task = host_task(transaction, i);

		if (transaction->tasks[i].id)
			continue;
		if (!spec->nr_jobs)
			return -EINVAL;
		/* The caller would be parked here, before the commit that gives it slots. */
		if (transaction->tasks[i].binding.tid == task_pid_vnr(current))
			return -EDEADLK;
		err = ssm_host_task_register(task);
		if (!err)
			err = ssm_host_task_bind(task, &transaction->tasks[i].binding,
						 spec->jobs->core);
	}
	return err;
}

static void release_tasks(struct transaction *transaction, bool committed)
{
	for (u32 i = 0; i < transaction->change.nr_tasks && transaction->requests[i].task; i++) {
		struct ssm_host_task *task = host_task(transaction, i);
		struct ssm_ioc_task *asked = &transaction->tasks[i];

		task->in_request = false;
		if (committed) {
			/* An extra job leaves a task's promise as it is. */
			if (asked->nr_jobs &&
			    (!asked->id || transaction->command != SSM_IOC_SUBMIT))
				ssm_account_set_terms(task, &transaction->requests[i].spec);
			asked->id = task->id;
			asked->first_release = task->scheduled.first_release;
			if (!asked->nr_jobs && task->scheduled.on_event)
				ssm_reap_at(task, transaction->change.start + 1);
		} else if (!asked->id) {
			ssm_host_task_destroy(task);
		}
	}
}

static int run(struct transaction *transaction)
{
	bool dry_run = transaction->change.flags & SSM_CHANGE_DRY_RUN;
	int err;

	guard(ssm)();
	if (!ssm_schedule)
		return -ENXIO;
	ssm_reap();

	err = gather_tasks(transaction);
	if (!err && (dry_run || !(transaction->change.flags & SSM_CHANGE_TRIED)))
		err = ask_core(transaction, true);
	if (!err && !dry_run)
		err = register_and_bind(transaction) ?: ask_core(transaction, false);
	if (!err && !dry_run && transaction->command == SSM_IOC_SWITCH) {
		set_background(transaction);
		ssm_reap_soon();
	}
	release_tasks(transaction, !err && !dry_run);
	if (!err && !dry_run)
		ssm_call_manager();
	return err;
}

static int copy_arrays_in(struct transaction *transaction)
{
	const struct ssm_ioc_change *change = &transaction->change;

	transaction->tasks = ssm_alloc(change->nr_tasks, sizeof(*transaction->tasks));
	transaction->jobs = ssm_alloc(change->nr_jobs, sizeof(*transaction->jobs));
	transaction->requests = ssm_alloc(change->nr_tasks, sizeof(*transaction->requests));
	if (!transaction->tasks || !transaction->jobs || !transaction->requests)
		return -ENOMEM;
	if (copy_from_user(transaction->tasks, u64_to_user_ptr(change->tasks),
			   change->nr_tasks * sizeof(*transaction->tasks)) ||
	    copy_from_user(transaction->jobs, u64_to_user_ptr(change->jobs),
			   change->nr_jobs * sizeof(*transaction->jobs)))
		return -EFAULT;
	return ssm_change_tasks_valid(change, transaction->tasks) ? 0 : -EINVAL;
}

static int copy_out(const struct transaction *transaction, struct ssm_ioc_change __user *argument)
{
	const struct ssm_ioc_change *change = &transaction->change;

	if (copy_to_user(argument, change, sizeof(*change)) ||
	    copy_to_user(u64_to_user_ptr(change->tasks), transaction->tasks,
			 change->nr_tasks * sizeof(*transaction->tasks)))
		return -EFAULT;
	return 0;
}

long ssm_ioctl_change(unsigned int command, struct ssm_ioc_change __user *argument)
{
	struct transaction transaction = { .command = command };
	int err;

	if (copy_from_user(&transaction.change, argument, sizeof(transaction.change)))
		return -EFAULT;
	if (!ssm_change_header_valid(&transaction.change))
		return -EINVAL;

	/* Writing the request back first finds a read-only buffer while nothing has changed. */
	err = copy_arrays_in(&transaction) ?: copy_out(&transaction, argument);
	if (!err) {
		err = run(&transaction);
		err = copy_out(&transaction, argument) ?: err;
	}
	ssm_free(transaction.tasks);
	ssm_free(transaction.jobs);
	ssm_free(transaction.requests);
	return err;
}

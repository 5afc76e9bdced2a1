// SPDX-License-Identifier: GPL-2.0-only
/* The calls that only read: all that is admitted, as it was asked for, and what it has lost. */
#include <linux/uaccess.h>

#include "module.h"

struct report {
	struct ssm_ioc_state state;
	struct ssm_ioc_core *cores;
	struct ssm_ioc_task *tasks;
	struct ssm_job_spec *jobs;
};

static void count(struct ssm_ioc_state *state)
{
	struct ssm_host_task *task;
	unsigned long id;

	state->nr_cores = cpumask_weight(&ssm_settings.cores);
	state->nr_tasks = 0;
	state->nr_jobs = 0;
	xa_for_each(&ssm_tasks, id, task) {
		state->nr_tasks++;
		state->nr_jobs += ssm_task_jobs(&task->scheduled, NULL, 0);
	}
}

static void describe_cores(struct ssm_ioc_core *out)
{
	int cpu;

	for_each_cpu(cpu, &ssm_settings.cores) {
		struct ssm_core_status status;

		ssm_core_status(ssm_core(ssm_schedule, cpu), &status);
		*out++ = (struct ssm_ioc_core){ cpu,
						status.cycle,
						status.booked,
						status.late_decisions,
						status.slots_missed,
						status.slots_given,
						status.overruns };
	}
}

void ssm_describe_task(struct ssm_host_task *task, struct ssm_ioc_task *out)
{
	out->id = task->id;
	out->flags = task->flags | (task->scheduled.on_event ? SSM_TASK_EVENT : 0);
	out->flags |= task->scheduled.fraction.parts << SSM_TASK_PERIODS_SHIFT;
	out->period = ssm_repeats_after(task->scheduled.period, task->scheduled.fraction);
	out->first_release = task->scheduled.first_release;
	out->slots_given = ssm_counter_read(&task->scheduled.slots_given);
	out->slots_missed = ssm_counter_read(&task->scheduled.slots_missed);
	out->overruns = ssm_counter_read(&task->scheduled.overruns);
	out->binding.tid = sched_tt_task_tid(&task->dispatched);
	out->binding.flags = out->binding.tid ? task->bind_flags : 0;
	strscpy(out->binding.label, task->label);
	strscpy(out->name, task->name);
}

static void describe_tasks(struct ssm_ioc_task *out, struct ssm_job_spec *jobs)
{
	struct ssm_host_task *task;
	unsigned long id;

	xa_for_each(&ssm_tasks, id, task) {
		ssm_describe_task(task, out);
		out->nr_jobs = ssm_task_jobs(&task->scheduled, jobs, SSM_MAX_JOBS);
		jobs += out++->nr_jobs;
	}
}

static int take_report(struct report *report)
{
	struct ssm_ioc_state *state = &report->state, room = *state;

	guard(ssm)();
	if (!ssm_schedule)
		return -ENXIO;
	ssm_reap();

	state->slot_ns = ssm_settings.slot_ns;
	state->epoch_ns = ssm_epoch_ns();
	state->slot = ssm_current_slot();
	state->housekeeping_budget = ssm_settings.housekeeping_budget;
	state->housekeeping_period = ssm_settings.housekeeping_period;
	state->settings = SSM_STATE_HAS_KEEP_LABEL | SSM_STATE_HAS_TRIED |
			  (ssm_settings.local ? SSM_STATE_LOCAL : 0) |
			  (ssm_settings.tai ? SSM_STATE_TAI : 0) |
			  (ssm_settings.early_auto ? SSM_STATE_EARLY_AUTO : 0);
	state->early_ns = ssm_settings.early_ns;
	state->base_time_ns = ssm_settings.base_time_ns;
	state->clock_step_ns = ssm_clock_step_ns();
	count(state);
	if (state->nr_cores > room.nr_cores || state->nr_tasks > room.nr_tasks ||
	    state->nr_jobs > room.nr_jobs)
		return -E2BIG;

	report->cores = ssm_alloc(state->nr_cores, sizeof(*report->cores));
	report->tasks = ssm_alloc(state->nr_tasks, sizeof(*report->tasks));
	report->jobs = ssm_alloc(state->nr_jobs, sizeof(*report->jobs));
	if (!report->cores || !report->tasks || !report->jobs)
		return -ENOMEM;
	/* This also brings the tasks' counters up to date. */
	describe_cores(report->cores);
	describe_tasks(report->tasks, report->jobs);
	return 0;
}

long ssm_ioctl_state(struct ssm_ioc_state __user *argument)
{
	struct report report = { 0 };
	struct ssm_ioc_state *state = &report.state;
	int err;

	if (copy_from_user(state, argument, sizeof(*state)))
		return -EFAULT;
	if (state->reserved)
		return -EINVAL;

	err = take_report(&report);
	if (copy_to_user(argument, state, sizeof(*state)))
		err = -EFAULT;
	if (!err && (copy_to_user(u64_to_user_ptr(state->cores), report.cores,
				  state->nr_cores * sizeof(*report.cores)) ||
		     copy_to_user(u64_to_user_ptr(state->tasks), report.tasks,
				  state->nr_tasks * sizeof(*report.tasks)) ||
		     copy_to_user(u64_to_user_ptr(state->jobs), report.jobs,
				  state->nr_jobs * sizeof(*report.jobs))))
		err = -EFAULT;
	ssm_free(report.cores);
	ssm_free(report.tasks);
	ssm_free(report.jobs);
	return err;
}

void ssm_describe_loss(struct ssm_host_task *task, struct ssm_ioc_loss *loss)
{
	loss->id = task->id;
	loss->lost_ns = ssm_lost_ns(task);
	loss->interrupts = atomic64_read(&task->dispatched.interrupts);
	if (!task->scheduled.on_event)
		return;
	loss->exhaustions = ssm_counter_read(&task->scheduled.exhaustions);
	loss->recent_response_ns = ssm_worst_response_ns(&task->responses, 1);
	loss->worst_response_ns = ssm_worst_response_ns(&task->responses, SSM_RESPONSE_SECONDS - 1);
}

static int fill_in_losses(struct ssm_ioc_loss *losses, u32 count)
{
	guard(ssm)();
	for (struct ssm_ioc_loss *loss = losses; loss < losses + count; loss++) {
		struct ssm_host_task *task = xa_load(&ssm_tasks, loss->id);

		if (loss->reserved)
			return -EINVAL;
		*loss = (struct ssm_ioc_loss){ .id = loss->id };
		if (task)
			ssm_describe_loss(task, loss);
	}
	return 0;
}

long ssm_ioctl_losses(const struct ssm_ioc_losses __user *argument)
{
	struct ssm_ioc_losses request;
	struct ssm_ioc_loss *losses;
	void __user *array;
	int err;

	if (copy_from_user(&request, argument, sizeof(request)))
		return -EFAULT;
	if (request.reserved || request.nr_losses > 2 * SSM_MAX_TASKS)
		return -EINVAL;
	array = u64_to_user_ptr(request.losses);
	losses = vmemdup_array_user(array, request.nr_losses, sizeof(*losses));
	if (IS_ERR(losses))
		return PTR_ERR(losses);
	err = fill_in_losses(losses, request.nr_losses);
	if (!err && copy_to_user(array, losses, request.nr_losses * sizeof(*losses)))
		err = -EFAULT;
	kvfree(losses);
	return err;
}

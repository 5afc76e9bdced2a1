// SPDX-License-Identifier: GPL-2.0-only
#include "model/task.h"

#include <stdlib.h>
#include <string.h>

void task_init(struct task *task, const char *name, struct period period, struct ssm_job_spec job)
{
	*task = (struct task){ .name = copy_text(name),
			       .period = period.slots,
			       .nr_jobs = 1,
			       .fraction = period.fraction };
	task->jobs = allocate(1, sizeof(job));
	*task->jobs = job;
	task->jobs->core = ANY_CORE;
}

struct task task_copy(const struct task *task)
{
	struct task copy = *task;

	copy.jobs = allocate(task->nr_jobs, sizeof(*copy.jobs));
	for (u32 i = 0; i < task->nr_jobs; i++)
		copy.jobs[i] = task->jobs[i];
	return copy;
}

void task_release(struct task *task)
{
	free(task->name);
	free(task->jobs);
}

struct ssm_task_spec task_spec(const struct task *task)
{
	return (struct ssm_task_spec){ task->period, task->nr_jobs, task->jobs, task->on_event,
				       task->fraction };
}

struct period task_period(const struct task *task)
{
	return (struct period){ task->period, task->fraction };
}

double task_share_of(const struct task *task, u64 budget)
{
	return (double)budget * (task->fraction.parts ?: 1) /
	       (double)ssm_repeats_after(task->period, task->fraction);
}

double task_share(const struct task *task)
{
	u64 budgets = 0;

	for (u32 i = 0; i < task->nr_jobs; i++)
		budgets += task->jobs[i].budget;
	return task_share_of(task, budgets);
}

int task_refine(struct task *task, u64 from_ns, u64 to_ns, struct error *error)
{
	u32 factor = (u32)(from_ns / to_ns);
	struct period period;

	if (rate_to_period(rate_of_period(task_period(task), from_ns), to_ns, &period) >
	    RATE_NEAREST)
		return invalid(error, "period: %s is above this host's limit of %s",
			       time_text(task->period * from_ns).text,
			       time_text(UINT32_MAX * to_ns).text);
	task->period = period.slots;
	task->fraction = period.fraction;
	for (u32 i = 0; i < task->nr_jobs; i++) {
		task->jobs[i].offset *= factor;
		task->jobs[i].deadline *= factor;
		task->jobs[i].budget *= factor;
	}
	return 0;
}

int task_check_name(const char *name, struct error *error)
{
	if (!*name)
		return invalid(error, "a name cannot be empty");
	if (strlen(name) > TASK_NAME_LIMIT)
		return invalid(error, "'%.40s...' is longer than the limit of %d bytes", name,
			       TASK_NAME_LIMIT);
	return 0;
}

void job_put(json_object *entry, const struct ssm_job_spec *job)
{
	json_put_int(entry, "core", job->core);
	json_put_int(entry, "offset", job->offset);
	json_put_int(entry, "deadline", job->deadline);
	json_put_int(entry, "budget", job->budget);
}

void task_put(json_object *entry, const struct task *task, u64 slot_ns)
{
	json_put_string(entry, "name", task->name);
	json_put_int(entry, "period", task->period);
	rate_put(entry, task_period(task), slot_ns);
	for (u32 i = 0; i < task->nr_jobs; i++)
		job_put(task->nr_jobs > 1 ? json_append_object(json_put_array(entry, "jobs")) :
					    entry,
			&task->jobs[i]);
	if (task->on_event)
		json_put_string(entry, "trigger", "event");
	if (task->background)
		json_put_bool(entry, "background", true);
	if (task->actual)
		json_put_int(entry, "actual", task->actual);
}

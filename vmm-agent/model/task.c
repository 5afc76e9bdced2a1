// SPDX-License-Identifier: GPL-2.0-only
#include "model/task.h"

#include <stdlib.h>
#include <string.h>

void task_init(struct task *task, const char *name, u32 period, struct ssm_job_spec job)
{
	*task = (struct task){ .name = copy_text(name), .period = period, .nr_jobs = 1 };
	task->jobs = allocate(1, sizeof(job));
	*task->jobs = job;
	task->jobs->core = ANY_CORE;
}

void task_release(struct task *task)
{
	free(task->name);
	free(task->jobs);
}

struct ssm_task_spec task_spec(const struct task *task)
{
	return (struct ssm_task_spec){ task->period, task->nr_jobs, task->jobs, task->on_event };
}

double task_share(const struct task *task)
{
	double budgets = 0;

	for (u32 i = 0; i < task->nr_jobs; i++)
		budgets += task->jobs[i].budget;
	return budgets / task->period;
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

void task_put(json_object *entry, const struct task *task)
{
	json_put_string(entry, "name", task->name);
	json_put_int(entry, "period", task->period);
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

int timing_read(json_object *object, struct timing *timing, struct error *error)
{
	if (duration_read(object, "budget", &timing->budget, error) ||
	    duration_read(object, "period", &timing->period, error) ||
	    duration_read(object, "deadline", &timing->deadline, error) ||
	    json_read_either(object, "trigger", "time", "event", &timing->on_event, error))
		return -1;
	return duration_read(object, "offset", &timing->offset, error);
}

static int whole_slots(const char *key, struct duration duration, u64 slot_ns, u32 *slots,
		       struct error *error)
{
	return duration_whole_slots(duration, slot_ns, slots, error) ? located(error, "%s", key) :
								       0;
}

static int fit_budget(const struct timing *timing, u64 slot_ns, struct ssm_job_spec *job,
		      json_object *report, struct error *error)
{
	const char *window = timing->deadline.given ? "the deadline" :
			     job->offset	    ? "the rest of the period" :
						      "the period";

	if (!timing->budget.given)
		return invalid(error, "'budget' is missing");
	if (duration_budget_slots(timing->budget, slot_ns, &job->budget, report, error))
		return located(error, "budget");
	if (!job->budget)
		return invalid(error, "budget: 0 is less than one slot");
	if (job->budget > job->deadline)
		return invalid(error, "budget: %s is more than %s, %s",
			       slots_text(job->budget, slot_ns).text, window,
			       slots_text(job->deadline, slot_ns).text);
	return 0;
}

int timing_to_job(const struct timing *timing, u64 slot_ns, u32 *period, struct ssm_job_spec *job,
		  json_object *report, struct error *error)
{
	if (!timing->period.given)
		return invalid(error, "'period' is missing");
	if (whole_slots("period", timing->period, slot_ns, period, error) ||
	    whole_slots("offset", timing->offset, slot_ns, &job->offset, error) ||
	    whole_slots("deadline", timing->deadline, slot_ns, &job->deadline, error))
		return -1;
	if (!*period)
		return invalid(error, "period: 0 is less than one slot");
	if (timing->on_event && job->offset)
		return invalid(
			error,
			"offset: %s has no meaning for a task that is triggered by events; leave it out, or make it 0",
			slots_text(job->offset, slot_ns).text);
	if (job->offset >= *period)
		return invalid(error, "offset: %s is not within the period, %s",
			       slots_text(job->offset, slot_ns).text,
			       slots_text(*period, slot_ns).text);
	if (!timing->deadline.given)
		job->deadline = *period - job->offset;
	if (job->deadline > *period - job->offset)
		return invalid(error, "deadline: %s from an offset of %s ends after the period, %s",
			       slots_text(job->deadline, slot_ns).text,
			       slots_text(job->offset, slot_ns).text,
			       slots_text(*period, slot_ns).text);
	return fit_budget(timing, slot_ns, job, report, error);
}

int timing_to_aperiodic(const struct timing *timing, u64 slot_ns, struct ssm_job_spec *job,
			json_object *report, struct error *error)
{
	if (!timing->deadline.given)
		return invalid(error, "'deadline' is missing");
	if (whole_slots("deadline", timing->deadline, slot_ns, &job->deadline, error))
		return -1;
	if (job->deadline > SSM_MAX_DEADLINE)
		return invalid(error, "deadline: %s is above the limit of %u slots",
			       slots_text(job->deadline, slot_ns).text, SSM_MAX_DEADLINE);
	job->offset = 0;
	return fit_budget(timing, slot_ns, job, report, error);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "model/task.h"

#include <stdlib.h>
#include <string.h>

#include "model/platform.h"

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
	return (struct ssm_task_spec){ task->period, task->nr_jobs, task->jobs, task->on_event,
				       task->fraction };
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
	if (duration_read_as(object, "budget", BUDGET_DURATION, &timing->budget, error) ||
	    duration_read_as(object, "period", PERIOD_DURATION, &timing->period, error) ||
	    duration_read(object, "deadline", &timing->deadline, error) ||
	    json_read_either(object, "trigger", "time", "event", &timing->on_event, error))
		return -1;
	return duration_read(object, "offset", &timing->offset, error);
}

static u64 common_divisor(u64 a_ns, struct duration b)
{
	u64 b_ns = b.in_slots || b.is_share ? 0 : b.amount;

	while (b_ns) {
		u64 rest = a_ns % b_ns;

		a_ns = b_ns;
		b_ns = rest;
	}
	return a_ns;
}

/* It divides the present slot if it can, so that all other tasks' times stay whole slots. */
static void suggest_slot(const struct timing *timing, u64 slot_ns, struct error *error)
{
	u64 needed =
		common_divisor(common_divisor(common_divisor(0, timing->period), timing->offset),
			       timing->deadline);
	u64 for_all = common_divisor(needed, (struct duration){ .amount = slot_ns });
	u64 candidates[] = { common_divisor(for_all, timing->budget), for_all,
			     common_divisor(needed, timing->budget), needed };

	for (size_t i = 0; i < ARRAY_SIZE(candidates); i++) {
		if (candidates[i] < SHORTEST_SLOT_NS || candidates[i] > LONGEST_SLOT_NS)
			continue;
		error_append(
			error,
			"; to keep this value, change the length of a slot with \"slot\": \"%s\"",
			time_text(candidates[i]).text);
		return;
	}
}

static int whole_slots(const struct timing *timing, const struct duration *member, const char *key,
		       u64 slot_ns, u32 *slots, struct error *error)
{
	if (!duration_whole_slots(*member, slot_ns, member != &timing->offset, slots, error))
		return 0;
	if (!member->in_slots && member->amount % slot_ns)
		suggest_slot(timing, slot_ns, error);
	return located(error, "%s", key);
}

/* @period is 0 for an aperiodic job. */
static int fit_budget(const struct timing *timing, u32 period, u64 slot_ns,
		      struct ssm_job_spec *job, json_object *report, struct error *error)
{
	const char *window = timing->deadline.given ? "the deadline" :
			     job->offset	    ? "the rest of the period" :
						      "the period";

	if (!timing->budget.given)
		return invalid(error, "'budget' is missing");
	if (timing->budget.is_share && !period)
		return invalid(
			error,
			"budget: a single job has no period to take a share of; give a time, such as 6ms");
	if (duration_budget_slots(duration_of_share(timing->budget, period, slot_ns), slot_ns,
				  &job->budget, report, error))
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
	if (whole_slots(timing, &timing->period, "period", slot_ns, period, error) ||
	    whole_slots(timing, &timing->offset, "offset", slot_ns, &job->offset, error) ||
	    whole_slots(timing, &timing->deadline, "deadline", slot_ns, &job->deadline, error))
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
	return fit_budget(timing, *period, slot_ns, job, report, error);
}

int timing_to_aperiodic(const struct timing *timing, u64 slot_ns, struct ssm_job_spec *job,
			json_object *report, struct error *error)
{
	if (!timing->deadline.given)
		return invalid(error, "'deadline' is missing");
	if (whole_slots(timing, &timing->deadline, "deadline", slot_ns, &job->deadline, error))
		return -1;
	if (job->deadline > SSM_MAX_DEADLINE)
		return invalid(error, "deadline: %s is above the limit of %s",
			       slots_text(job->deadline, slot_ns).text,
			       slots_text(SSM_MAX_DEADLINE, slot_ns).text);
	job->offset = 0;
	return fit_budget(timing, 0, slot_ns, job, report, error);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "verify/promise.h"

#include <stdlib.h>
#include <string.h>

/* The module's limits for "early": "auto". */
#define AUTO_EARLY_PARTS_OF_GRAIN 8
#define LONGEST_AUTO_EARLY_NS 50000
#define MOST_JOBS_IN_TEXT 8

static u64 grain_ns(json_object *status)
{
	return ssm_max((u64)json_int(status, "slot_ns"), SHORTEST_GRAIN_NS);
}

/* A core that learns how early to switch may do so anywhere within this time. */
static u64 auto_early_ns(json_object *status)
{
	if (!json_flag(status, "early_auto"))
		return 0;
	return ssm_min(grain_ns(status) / AUTO_EARLY_PARTS_OF_GRAIN, LONGEST_AUTO_EARLY_NS);
}

u64 tolerance_on_host(json_object *status, u64 asked_ns)
{
	return (asked_ns ?: grain_ns(status) / 2) + auto_early_ns(status);
}

static struct period period_of(json_object *task, u64 slot_ns)
{
	struct period period = { .slots = (u32)json_int(task, "period") };
	struct duration rate;
	struct error no_rate;

	if (!duration_parse(json_string(task, "rate"), PERIOD_DURATION, &rate, &no_rate))
		rate_to_period(rate.rate, slot_ns, &period);
	return period;
}

static struct ssm_job_spec job_of(json_object *entry)
{
	return (struct ssm_job_spec){ (u32)json_int(entry, "core"), (u32)json_int(entry, "offset"),
				      (u32)json_int(entry, "deadline"),
				      (u32)json_int(entry, "budget") };
}

void promise_read(struct promise *promise, json_object *task, enum thread_role role,
		  json_object *status, u64 asked_tolerance_ns)
{
	json_object *jobs = json_get(task, "jobs"), *job;
	bool on_event = !strcmp(json_string(task, "trigger"), "event");
	u64 slot_ns = (u64)json_int(status, "slot_ns");

	*promise = (struct promise){
		.task_id = (u32)json_int(task, "task_id"),
		.tid = (pid_t)json_int(task, "tid"),
		.on_event = on_event,
		.is_vcpu = role == VCPU_OF_VM,
		.may_yield = !on_event && role == OF_PROGRAM,
		.in_background = json_flag(task, "background"),
		.period = period_of(task, slot_ns),
		.nr_jobs = (u32)ssm_max(json_length(jobs), 1),
		.first_release = (u64)json_int(task, "first_release"),
		.origin_ns = json_int(status, "epoch_ns") - json_int(status, "early_ns") -
			     (s64)auto_early_ns(status),
		.slot_ns = slot_ns,
		.dispatch_ns = (u64)json_int(status, "dispatch_ns"),
		.tolerance_ns = tolerance_on_host(status, asked_tolerance_ns),
	};
	promise->jobs = allocate(promise->nr_jobs, sizeof(*promise->jobs));
	*promise->jobs = job_of(task);
	json_for_each(job, jobs)
		promise->jobs[job_index] = job_of(job);
}

void promise_release(struct promise *promise)
{
	free(promise->jobs);
}

bool promises_equal(const struct promise *a, const struct promise *b)
{
	return a->task_id == b->task_id && a->tid == b->tid && a->on_event == b->on_event &&
	       periods_equal(a->period, b->period) && a->first_release == b->first_release &&
	       a->origin_ns == b->origin_ns && a->slot_ns == b->slot_ns &&
	       a->nr_jobs == b->nr_jobs && !memcmp(a->jobs, b->jobs, a->nr_jobs * sizeof(*a->jobs));
}

bool promise_has_core(const struct promise *promise, u32 cpu)
{
	for (u32 i = 0; i < promise->nr_jobs; i++) {
		if (promise->jobs[i].core == cpu)
			return true;
	}
	return false;
}

bool promise_has_pauses(const struct promise *promise)
{
	u64 budget = 0;

	for (u32 i = 0; i < promise->nr_jobs; i++)
		budget += promise->jobs[i].budget;
	return !promise->in_background && budget < promise->period.slots;
}

static void append_job(char **text, const struct promise *promise, const struct ssm_job_spec *job)
{
	u64 slot_ns = promise->slot_ns;

	append_text(text, "%s", time_text(job->budget * slot_ns).text);
	if (promise->on_event)
		append_text(text, " within %s of a wake-up",
			    time_text(job->deadline * slot_ns).text);
	else if (job->deadline < promise->period.slots)
		append_text(text, " between %s and %s", time_text(job->offset * slot_ns).text,
			    time_text(((u64)job->offset + job->deadline) * slot_ns).text);
	append_text(text, " on core %u, ", job->core);
}

char *promise_text(const struct promise *promise)
{
	char *text = copy_text("");

	for (u32 i = 0; i < ssm_min(promise->nr_jobs, MOST_JOBS_IN_TEXT); i++)
		append_job(&text, promise, &promise->jobs[i]);
	if (promise->nr_jobs > MOST_JOBS_IN_TEXT)
		append_text(&text, "and %u more, ", promise->nr_jobs - MOST_JOBS_IN_TEXT);
	if (promise->period.fraction.parts)
		append_text(&text, "at %s",
			    rate_text(rate_of_period(promise->period, promise->slot_ns)).text);
	else
		append_text(&text, "in every %s",
			    time_text(promise->period.slots * promise->slot_ns).text);
	return text;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "outlook.h"

/* The starts of the intervals that are looked at, and room for the forecast from one. */
struct survey {
	const struct ssm_outlook *outlook;
	struct ssm_forecast starts;
	struct ssm_forecast forecast;
};

bool ssm_outlook_init(struct ssm_outlook *outlook, size_t nr_jobs, size_t nr_servers)
{
	*outlook = (struct ssm_outlook){
		.timed.each = ssm_alloc(nr_jobs, sizeof(struct ssm_job)),
		.lots.each = ssm_alloc(nr_servers * SSM_MAX_LOTS, sizeof(struct ssm_job)),
		.servers.each = ssm_alloc(nr_servers, sizeof(struct ssm_job)),
	};
	if (outlook->timed.each && outlook->lots.each && outlook->servers.each)
		return true;
	ssm_outlook_release(outlook);
	return false;
}

void ssm_outlook_release(struct ssm_outlook *outlook)
{
	ssm_free(outlook->timed.each);
	ssm_free(outlook->lots.each);
	ssm_free(outlook->servers.each);
}

void ssm_job_list_add(struct ssm_job_list *list, const struct ssm_job *job)
{
	if (job->remaining && job->release < job->until)
		list->each[list->count++] = *job;
}

static struct ssm_job released_at(struct ssm_job job, u64 release)
{
	job.due += release - job.release;
	job.release = release;
	job.remaining = job.budget;
	return job;
}

/* A timed job at its first release from @slot on, if it has one. */
static struct ssm_job released_from(struct ssm_job job, u64 slot)
{
	if (job.release >= slot)
		return job;
	if (!job.period)
		return released_at(job, job.until);
	return released_at(job, job.release + ssm_round_up(slot - job.release, job.period));
}

static void add_start(struct survey *survey, struct ssm_job job)
{
	job.due = job.release;
	ssm_forecast_add(&survey->starts, &job);
}

/*
 * Moving an interval later takes no demand out of it, until it loses a timed release or the
 * last release that an ending server has room for. So only those starts matter.
 */
static void find_starts(struct survey *survey)
{
	const struct ssm_outlook *outlook = survey->outlook;

	for (size_t i = 0; i < outlook->timed.count; i++)
		add_start(survey, released_from(outlook->timed.each[i], outlook->now + 1));
	for (size_t i = 0; i < outlook->servers.count; i++) {
		struct ssm_job job = outlook->servers.each[i];

		if (job.until == SSM_NEVER || job.until <= outlook->now + 1)
			continue;
		job.release = outlook->now + 1 + (job.until - outlook->now - 2) % job.period;
		add_start(survey, job);
	}
}

static bool survey_init(struct survey *survey, const struct ssm_outlook *outlook)
{
	size_t count = outlook->timed.count + outlook->lots.count + outlook->servers.count;

	*survey = (struct survey){ .outlook = outlook };
	if (!ssm_forecast_init(&survey->starts, count) ||
	    !ssm_forecast_init(&survey->forecast, count))
		return false;
	find_starts(survey);
	return true;
}

static void survey_release(struct survey *survey)
{
	ssm_forecast_release(&survey->starts);
	ssm_forecast_release(&survey->forecast);
}

static u64 next_start(struct survey *survey, u64 after)
{
	struct ssm_job *job;

	while ((job = ssm_queue_first(&survey->starts.queue)) && job->release <= after)
		ssm_queue_advance(&survey->starts.queue, job);
	return job ? job->release : SSM_NEVER;
}

/* What an interval from @start on may be asked for. */
static struct ssm_forecast *demand_from(struct survey *survey, u64 start)
{
	const struct ssm_outlook *outlook = survey->outlook;
	const struct ssm_job_list *events = start == outlook->now ? &outlook->lots :
								    &outlook->servers;
	struct ssm_forecast *forecast = &survey->forecast;

	ssm_forecast_restart(forecast, start);
	for (size_t i = 0; i < outlook->timed.count; i++) {
		struct ssm_job job = outlook->timed.each[i];

		job = start == outlook->now ? job : released_from(job, start);
		ssm_forecast_add(forecast, &job);
	}
	for (size_t i = 0; i < events->count; i++) {
		struct ssm_job job = events->each[i];

		job = start == outlook->now ? job : released_at(job, ssm_max(job.release, start));
		ssm_forecast_add(forecast, &job);
	}
	ssm_breathe();
	return forecast;
}

static u64 end_of_endings(const struct ssm_job_list *list)
{
	u64 end = 0;

	for (size_t i = 0; i < list->count; i++) {
		if (list->each[i].until != SSM_NEVER)
			end = ssm_max(end, list->each[i].until);
	}
	return end;
}

/* Slack is never less than it was a cycle before, once the last ending job has been due. */
static bool busy_period_fits(struct ssm_forecast *forecast, u32 cycle)
{
	u64 settled = forecast->now;

	for (size_t i = 0; i < forecast->nr_jobs; i++) {
		const struct ssm_job *job = &forecast->jobs[i];

		if (job->until != SSM_NEVER)
			settled = ssm_max(settled, job->until + job->due - job->release);
	}
	return ssm_forecast_run_while_busy(forecast, settled + cycle);
}

/* An interval that starts after the last release of an ending job has only steady ones. */
enum ssm_result ssm_outlook_check(const struct ssm_outlook *outlook, u64 *effort)
{
	u64 end = ssm_max(end_of_endings(&outlook->timed), end_of_endings(&outlook->servers));
	enum ssm_result result = SSM_NO_MEMORY;
	struct survey survey;

	if (survey_init(&survey, outlook)) {
		bool fits = busy_period_fits(demand_from(&survey, outlook->now), outlook->cycle);

		for (u64 start = next_start(&survey, outlook->now); fits && start < end;
		     start = next_start(&survey, start)) {
			fits = *effort &&
			       busy_period_fits(demand_from(&survey, start), outlook->cycle);
			*effort -= ssm_min(*effort, SSM_EFFORT_PER_JOB * survey.forecast.steps);
		}
		result = fits ? SSM_OK : SSM_REFUSED;
	}
	survey_release(&survey);
	return result;
}

static u64 least_slack_from(struct survey *survey, u64 start, u64 due)
{
	return ssm_forecast_least_slack(demand_from(survey, start), due, survey->outlook->cycle);
}

enum ssm_result ssm_outlook_spare(const struct ssm_outlook *outlook, u64 release, u32 deadline,
				  u64 *effort, u32 *spare)
{
	u64 start = outlook->now, due = ssm_max(release, start) + deadline;
	enum ssm_result result = SSM_NO_MEMORY;
	struct survey survey;

	if (survey_init(&survey, outlook)) {
		*spare = (u32)ssm_min(deadline, least_slack_from(&survey, start, due));
		while (start < release && *effort) {
			start = ssm_min(next_start(&survey, start), release);
			*spare = (u32)ssm_min(*spare, least_slack_from(&survey, start, due));
			*effort -= ssm_min(*effort, SSM_EFFORT_PER_JOB * survey.forecast.steps);
		}
		result = start < release ? SSM_REFUSED : SSM_OK;
	}
	survey_release(&survey);
	return result;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "outlook.h"

/* Without a short cycle, a job's spare capacity is a lower bound once this has been spent. */
#define BRIEF_EFFORT (SSM_MAX_EFFORT / 256)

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
	return released_at(job, ssm_job_later_release(&job, ssm_job_releases_before(&job, slot)));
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

static void add_at_zero(struct ssm_forecast *forecast, struct ssm_job job)
{
	if (job.release >= job.until)
		return;
	if (job.until != SSM_NEVER)
		job.until -= job.release;
	job.offset = 0;
	job = released_at(job, 0);
	ssm_forecast_add(forecast, &job);
}

/* No interval that starts after the present is asked for more than this, from slot 0 on. */
static struct ssm_forecast *demand_at_worst(struct survey *survey)
{
	const struct ssm_outlook *outlook = survey->outlook;
	u64 next = outlook->now + 1;

	ssm_forecast_restart(&survey->forecast, 0);
	for (size_t i = 0; i < outlook->timed.count; i++)
		add_at_zero(&survey->forecast, released_from(outlook->timed.each[i], next));
	for (size_t i = 0; i < outlook->servers.count; i++) {
		struct ssm_job job = outlook->servers.each[i];

		add_at_zero(&survey->forecast, released_at(job, ssm_max(job.release, next)));
	}
	return &survey->forecast;
}

/* The slot after the last in which an ending job can be released. */
static u64 end_of_endings(const struct ssm_outlook *outlook)
{
	u64 end = 0;

	for (size_t i = 0; i < outlook->timed.count; i++) {
		const struct ssm_job *job = &outlook->timed.each[i];
		u64 later;

		if (job->until == SSM_NEVER)
			continue;
		later = job->period ? ssm_job_releases_before(job, job->until) - 1 : 0;
		end = ssm_max(end, ssm_job_later_release(job, later) + 1);
	}
	for (size_t i = 0; i < outlook->servers.count; i++) {
		if (outlook->servers.each[i].until != SSM_NEVER)
			end = ssm_max(end, outlook->servers.each[i].until);
	}
	return end;
}

static bool fits_from(struct survey *survey, u64 start, u64 *effort)
{
	struct ssm_forecast *forecast = demand_from(survey, start);

	*effort -= ssm_min(*effort, SSM_EFFORT_PER_JOB * forecast->nr_jobs);
	return ssm_forecast_busy_period_fits(forecast, survey->outlook->cycle, effort) && *effort;
}

/*
 * A short cut past all the starts. An interval that is too short for any ending job has only
 * steady ones, which may need their offsets but are known to fit.
 */
static bool fits_at_worst(struct survey *survey, u64 *effort)
{
	struct ssm_forecast *forecast = demand_at_worst(survey);
	u64 shortest = SSM_NEVER, slack;

	for (size_t i = 0; i < forecast->nr_jobs; i++) {
		if (forecast->jobs[i].until != SSM_NEVER)
			shortest = ssm_min(shortest, forecast->jobs[i].due);
	}
	if (shortest == SSM_NEVER)
		return true;
	slack = ssm_forecast_least_slack(forecast, shortest, survey->outlook->cycle);
	*effort -= ssm_min(*effort, SSM_EFFORT_PER_STEP * forecast->steps);
	/* A slack of 0 may stand for less. */
	return slack > 0;
}

/* An interval that starts after the last release of an ending job has only steady ones. */
static bool later_starts_fit(struct survey *survey, u64 *effort)
{
	u64 start = next_start(survey, survey->outlook->now), end = end_of_endings(survey->outlook);

	if (start >= end || fits_at_worst(survey, effort))
		return true;
	for (; start < end; start = next_start(survey, start)) {
		if (!fits_from(survey, start, effort))
			return false;
	}
	return true;
}

enum ssm_result ssm_outlook_check(const struct ssm_outlook *outlook, u64 *effort)
{
	enum ssm_result result = SSM_NO_MEMORY;
	struct survey survey;

	if (survey_init(&survey, outlook)) {
		bool fits = fits_from(&survey, outlook->now, effort) &&
			    later_starts_fit(&survey, effort);

		result = fits ? SSM_OK : SSM_REFUSED;
	}
	survey_release(&survey);
	return result;
}

static u64 least_slack_from(struct survey *survey, u64 start, u64 due)
{
	return ssm_forecast_least_slack(demand_from(survey, start), due, survey->outlook->cycle);
}

/* Lowers *@spare for the intervals that start after the present, up to @release. */
static enum ssm_result spare_from_later_starts(struct survey *survey, u64 release, u32 deadline,
					       u64 *effort, u32 *spare)
{
	u32 cycle = ssm_forecast_short_cycle(&survey->forecast, survey->outlook->cycle);
	u64 brief = *effort - ssm_min(*effort, BRIEF_EFFORT);

	for (u64 start = survey->outlook->now; start < release;) {
		if (!cycle && *effort <= brief) {
			*spare = (u32)ssm_min(*spare,
					      ssm_forecast_least_slack(demand_at_worst(survey),
								       deadline, 0));
			break;
		}
		if (!*effort)
			return SSM_REFUSED;
		start = ssm_min(next_start(survey, start), release);
		*spare = (u32)ssm_min(*spare, least_slack_from(survey, start, release + deadline));
		*effort -= ssm_min(*effort, SSM_EFFORT_PER_JOB * survey->forecast.steps);
	}
	return SSM_OK;
}

enum ssm_result ssm_outlook_spare(const struct ssm_outlook *outlook, u64 release, u32 deadline,
				  u64 *effort, u32 *spare)
{
	u64 due = ssm_max(release, outlook->now) + deadline;
	enum ssm_result result = SSM_NO_MEMORY;
	struct survey survey;

	if (survey_init(&survey, outlook)) {
		*spare = (u32)ssm_min(deadline, least_slack_from(&survey, outlook->now, due));
		result = spare_from_later_starts(&survey, release, deadline, effort, spare);
	}
	survey_release(&survey);
	return result;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "model/timing.h"

struct conversion {
	struct timing timing;
	u64 slot_ns;
	bool periodic;
	struct notes *notes;
	struct period period;
	struct ssm_job_spec job;
};

int timing_read(json_object *object, struct timing *timing, struct error *error)
{
	if (duration_read_as(object, "budget", BUDGET_DURATION, &timing->budget, error) ||
	    duration_read_as(object, "period", PERIOD_DURATION, &timing->period, error) ||
	    duration_read_as(object, "rate", PERIOD_DURATION, &timing->rate, error) ||
	    duration_read(object, "deadline", &timing->deadline, error) ||
	    json_read_either(object, "trigger", "time", "event", &timing->on_event, error))
		return -1;
	if (timing->rate.given && !timing->rate.is_rate)
		return invalid(error, "rate: %.80s is not a rate, such as \"4800Hz\"",
			       json_text(json_get(object, "rate")));
	return duration_read(object, "offset", &timing->offset, error);
}

/* With long slots, a rate within half a nanosecond of whole slots has always meant those. */
static bool keeps_rate(const struct conversion *conversion, struct duration period)
{
	return period.is_rate && !conversion->timing.needs_whole_period &&
	       (slots_are_short(conversion->slot_ns) ||
		!duration_is_whole(period, conversion->slot_ns));
}

static int convert_rate(struct conversion *conversion, struct duration asked, struct error *error)
{
	struct period *period = &conversion->period;
	u64 slot_ns = conversion->slot_ns;
	enum rate_outcome outcome = rate_to_period(asked.rate, slot_ns, period);

	if (outcome == RATE_TOO_LOW)
		return invalid(error, "%s comes to %s, which is above the limit of %s",
			       rate_text(asked.rate).text, time_text(asked.amount).text,
			       slots_text(UINT32_MAX, slot_ns).text);
	if (outcome == RATE_TOO_HIGH) {
		error_set(error, STATUS_INVALID, "%s comes to %s, which is less than a slot of %s",
			  rate_text(asked.rate).text, time_text(asked.amount).text,
			  time_text(slot_ns).text);
		error->needs_shorter_slots = true;
		return -1;
	}
	if (outcome == RATE_EXACT && !period->fraction.parts)
		return 0;
	if (conversion->timing.on_event) {
		/* The nearest may be the whole number above. */
		period->slots -= period->slots > 1 && !period->fraction.parts &&
				 period->slots * slot_ns > asked.amount;
		period->fraction = (struct ssm_fraction){ 0 };
		notes_add(conversion->notes,
			  "%s comes to %s, which for an event-triggered task is rounded down to %s",
			  rate_text(asked.rate).text, time_text(asked.amount).text,
			  slots_text(period->slots, slot_ns).text);
	} else if (outcome == RATE_NEAREST) {
		notes_add(
			conversion->notes,
			"%s has too many digits to be kept exactly; the nearest rate that can be is %s",
			rate_text(asked.rate).text,
			rate_text(rate_of_period(*period, slot_ns)).text);
	}
	return 0;
}

static int convert_period(struct conversion *conversion, struct duration asked, struct error *error)
{
	conversion->period = (struct period){ 0 };
	if (keeps_rate(conversion, asked))
		return convert_rate(conversion, asked, error);
	return duration_whole_slots(asked, conversion->slot_ns, 1, &conversion->period.slots,
				    error);
}

static int read_period(struct conversion *conversion, struct error *error)
{
	const struct timing *timing = &conversion->timing;
	u32 whole;

	if (!timing->period.given)
		return invalid(error, "'period' is missing");
	if (convert_period(conversion, timing->period, error))
		return located(error, "period");
	whole = conversion->period.slots;
	if (!whole)
		return invalid(error, "period: 0 is less than one slot");
	if (timing->rate.given && convert_period(conversion, timing->rate, error))
		return located(error, "rate");
	if (conversion->period.slots != whole)
		return invalid(
			error,
			"rate: %s comes to %s, but the period is %s; give only 'period', which may be a rate",
			rate_text(timing->rate.rate).text, time_text(timing->rate.amount).text,
			slots_text(whole, conversion->slot_ns).text);
	return 0;
}

static int fit_budget(struct conversion *conversion, struct error *error)
{
	const struct timing *timing = &conversion->timing;
	struct ssm_job_spec *job = &conversion->job;
	u64 slot_ns = conversion->slot_ns, whole_ns = conversion->period.slots * slot_ns;
	struct duration budget =
		duration_of_share(timing->budget, period_ns(conversion->period, slot_ns));
	const char *window = timing->deadline.given ? "the deadline" :
			     job->offset	    ? "the rest of the period" :
						      "the period";

	if (!timing->budget.given)
		return invalid(error, "'budget' is missing");
	if (timing->budget.is_share && !conversion->periodic)
		return invalid(
			error,
			"budget: a single job has no period to take a share of; give a time, such as 6ms");
	if (timing->budget.is_share && budget.amount > whole_ns) {
		notes_add(
			conversion->notes,
			"a budget of %s is rounded down to %s, the shortest that the period can be",
			time_text(budget.amount).text, time_text(whole_ns).text);
		budget.amount = whole_ns;
	}
	if (duration_budget_slots(budget, slot_ns, &job->budget, conversion->notes, error))
		return located(error, "budget");
	if (!job->budget)
		return invalid(error, "budget: 0 is less than one slot");
	if (job->budget > job->deadline)
		return invalid(error, "budget: %s is more than %s, %s",
			       slots_text(job->budget, slot_ns).text, window,
			       slots_text(job->deadline, slot_ns).text);
	return 0;
}

static int fit_periodic_window(struct conversion *conversion, struct error *error)
{
	const struct timing *timing = &conversion->timing;
	struct ssm_job_spec *job = &conversion->job;
	u64 slot_ns = conversion->slot_ns;
	u32 period;

	if (read_period(conversion, error))
		return -1;
	period = conversion->period.slots;
	if (duration_whole_slots(timing->offset, slot_ns, 0, &job->offset, error))
		return located(error, "offset");
	if (duration_whole_slots(timing->deadline, slot_ns, 1, &job->deadline, error))
		return located(error, "deadline");
	if (timing->on_event && job->offset)
		return invalid(
			error,
			"offset: %s has no meaning for a task that is triggered by events; leave it out, or make it 0",
			slots_text(job->offset, slot_ns).text);
	if (job->offset >= period)
		return invalid(error, "offset: %s is not within the period, %s",
			       slots_text(job->offset, slot_ns).text,
			       slots_text(period, slot_ns).text);
	if (!timing->deadline.given)
		job->deadline = period - job->offset;
	if (job->deadline > period - job->offset)
		return invalid(error, "deadline: %s from an offset of %s ends after the period, %s",
			       slots_text(job->deadline, slot_ns).text,
			       slots_text(job->offset, slot_ns).text,
			       slots_text(period, slot_ns).text);
	return 0;
}

static int fit_single_window(struct conversion *conversion, struct error *error)
{
	struct ssm_job_spec *job = &conversion->job;
	u64 slot_ns = conversion->slot_ns;

	if (!conversion->timing.deadline.given)
		return invalid(error, "'deadline' is missing");
	if (duration_whole_slots(conversion->timing.deadline, slot_ns, 1, &job->deadline, error))
		return located(error, "deadline");
	if (job->deadline > SSM_MAX_DEADLINE)
		return invalid(error, "deadline: %s is above the limit of %s",
			       slots_text(job->deadline, slot_ns).text,
			       slots_text(SSM_MAX_DEADLINE, slot_ns).text);
	return 0;
}

static int convert(struct conversion *conversion, struct error *error)
{
	if ((conversion->periodic ? fit_periodic_window : fit_single_window)(conversion, error))
		return -1;
	return fit_budget(conversion, error);
}

/* The first time that has to be whole slots and is not, in the order in which they are checked. */
static struct duration *first_uneven(struct conversion *conversion)
{
	struct timing *timing = &conversion->timing;
	struct duration *members[] = { &timing->period, &timing->offset, &timing->deadline };

	for (size_t i = 0; i < ARRAY_SIZE(members); i++) {
		if (!duration_is_whole(*members[i], conversion->slot_ns) &&
		    !keeps_rate(conversion, *members[i]))
			return members[i];
	}
	return NULL;
}

/*
 * The nearest value below the first uneven time, or the one above it, if some such choice for the
 * later ones then keeps all the rules. Otherwise it is not given.
 */
static struct duration try_nearest(struct conversion trial, bool above)
{
	struct duration *member = first_uneven(&trial);
	struct error error;

	*member = duration_nearest(*member, trial.slot_ns, member != &trial.timing.offset);
	member->amount += above ? trial.slot_ns : 0;
	if (first_uneven(&trial))
		return try_nearest(trial, false).given || try_nearest(trial, true).given ?
			       *member :
			       (struct duration){ 0 };
	return convert(&trial, &error) ? (struct duration){ 0 } : *member;
}

static void judge_nearest_values(struct conversion trial, struct error *error)
{
	struct duration below, above;

	trial.notes = NULL;
	if (!error->needs_shorter_slots || !first_uneven(&trial) ||
	    (keeps_rate(&trial, trial.timing.period) && !trial.period.slots))
		return;
	below = try_nearest(trial, false);
	above = try_nearest(trial, true);
	if (!below.given && !above.given)
		error_append(error, ", but neither goes with its other times");
	else if (!below.given || !above.given)
		error_append(error, ", but only %s goes with its other times",
			     time_text(below.given ? below.amount : above.amount).text);
}

static int convert_on(const struct platform *platform, struct conversion *conversion,
		      struct ssm_job_spec *job, struct error *error)
{
	struct timing *timing = &conversion->timing;
	struct duration *members[] = { &timing->budget, &timing->period, &timing->deadline,
				       &timing->offset };

	for (size_t i = 0; platform->former_slot_ns && i < ARRAY_SIZE(members); i++)
		*members[i] = duration_as_time(*members[i], platform->former_slot_ns);
	conversion->slot_ns = platform->slot_ns;
	if (convert(conversion, error)) {
		judge_nearest_values(*conversion, error);
		return -1;
	}
	job->offset = conversion->job.offset;
	job->deadline = conversion->job.deadline;
	job->budget = conversion->job.budget;
	return 0;
}

int timing_to_job(const struct timing *timing, const struct platform *platform,
		  struct period *period, struct ssm_job_spec *job, struct notes *notes,
		  struct error *error)
{
	struct conversion conversion = { *timing, .periodic = true, .notes = notes };

	if (convert_on(platform, &conversion, job, error))
		return -1;
	*period = conversion.period;
	return 0;
}

int timing_to_aperiodic(const struct timing *timing, const struct platform *platform,
			struct ssm_job_spec *job, struct notes *notes, struct error *error)
{
	struct conversion conversion = { *timing, .notes = notes };

	return convert_on(platform, &conversion, job, error);
}

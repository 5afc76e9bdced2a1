// SPDX-License-Identifier: GPL-2.0-only
/*
 * Whether periodic jobs fit on one core: the cheap tests first, and the next only while the
 * answer is open. Each has a limit of its own, so that one cannot use up what another needs.
 * A set that passes with little effort therefore also passes with the full amount.
 */
#include "feasibility.h"

#include "forecast.h"

#define QUICK_EFFORT (SSM_MAX_EFFORT / 8)
#define WALK_EFFORT ((u64)SSM_EFFORT_PER_JOB * SSM_MAX_RELEASES)
#define EXACT_EFFORT (2ULL * SSM_MAX_EFFORT)

struct trial {
	struct ssm_demands set;
	u64 *effort;
	u64 cycle; /* 0 if it is too long to count */
	u64 releases; /* in a cycle */
	bool has_events;
	bool has_offsets;
	struct ssm_overfull overfull;
	u64 missed; /* the deadline at which the schedule from slot 0 fails, if that is known */
};

typedef enum ssm_verdict test_t(struct trial *trial, u64 *effort);

/* No test gets more than half of what is left, so that there is some for those after it. */
static enum ssm_verdict run_test(struct trial *trial, test_t *test, u64 limit)
{
	u64 allowed = ssm_min(limit, *trial->effort / 2), left = allowed;
	enum ssm_verdict verdict = test(trial, &left);

	*trial->effort -= allowed - left;
	return verdict;
}

static enum ssm_verdict by_load(struct trial *trial, u64 *effort)
{
	return ssm_check_load(trial->set, effort);
}

static enum ssm_verdict from_above(struct trial *trial, u64 *effort)
{
	return ssm_bound_from_above(trial->set, effort, &trial->overfull);
}

static enum ssm_verdict from_below(struct trial *trial, u64 *effort)
{
	return ssm_bound_from_below(trial->set, effort, &trial->overfull);
}

/* For a set that would not fit if all its jobs started together. */
static enum ssm_verdict by_meeting(struct trial *trial, u64 *effort)
{
	return ssm_start_together(trial->set, trial->overfull.length, effort) ? SSM_INFEASIBLE :
										SSM_UNDECIDED;
}

static enum ssm_verdict by_groups(struct trial *trial, u64 *effort)
{
	return ssm_check_groups(trial->set, effort, &trial->overfull);
}

/* No window crosses the end of a period, so one cycle without a miss repeats for ever. */
static enum ssm_verdict by_one_cycle(struct trial *trial, u64 *effort)
{
	struct ssm_forecast forecast;
	bool fits;

	/* Each release ends once, and pre-empts at most once. */
	if (*effort < trial->releases * 2 * SSM_EFFORT_PER_JOB)
		return SSM_UNDECIDED;
	if (!ssm_forecast_init(&forecast, trial->set.count))
		return SSM_OUT_OF_MEMORY;
	for (size_t i = 0; i < trial->set.count; i++)
		ssm_forecast_add_demand(&forecast, &trial->set.each[i]);
	fits = ssm_forecast_run(&forecast, trial->cycle);
	trial->missed = forecast.missed;
	*effort -= ssm_min(*effort, SSM_EFFORT_PER_JOB * forecast.steps);
	ssm_forecast_release(&forecast);
	return fits ? SSM_FEASIBLE : SSM_INFEASIBLE;
}

static enum ssm_verdict by_each_start(struct trial *trial, u64 *effort)
{
	return ssm_check_each_start(trial->set, effort, &trial->overfull);
}

static enum ssm_verdict exactly(struct trial *trial)
{
	if (!trial->has_events && trial->releases <= SSM_MAX_RELEASES)
		return run_test(trial, by_one_cycle, EXACT_EFFORT);
	return trial->has_offsets ? run_test(trial, by_each_start, EXACT_EFFORT) : SSM_UNDECIDED;
}

static void survey(struct trial *trial)
{
	const struct ssm_demand *end = trial->set.each + trial->set.count;

	trial->cycle = 1;
	for (const struct ssm_demand *job = trial->set.each; job < end; job++) {
		trial->cycle = ssm_common_multiple(trial->cycle,
						   ssm_repeats_after(job->period, job->fraction));
		trial->has_events |= job->on_event;
		trial->has_offsets |= job->offset != 0;
	}
	trial->releases = ssm_releases_in(trial->set.each, trial->set.count, trial->cycle);
	trial->overfull.longest = ssm_min(ssm_load_horizon(trial->set), trial->cycle ?: SSM_NEVER);
}

/* For a load of at most 1. */
static enum ssm_verdict by_deadlines(struct trial *trial, bool explain)
{
	enum ssm_verdict verdict, exact;

	survey(trial);
	verdict = run_test(trial, from_above, QUICK_EFFORT);
	if (verdict == SSM_UNDECIDED)
		verdict = run_test(trial, from_below, WALK_EFFORT);
	if (verdict == SSM_INFEASIBLE)
		verdict = run_test(trial, by_meeting, QUICK_EFFORT);
	if (verdict == SSM_UNDECIDED && trial->has_offsets)
		verdict = run_test(trial, by_groups, QUICK_EFFORT);
	if (verdict == SSM_UNDECIDED)
		return exactly(trial);
	if (verdict != SSM_INFEASIBLE || !explain)
		return verdict;
	/* The answer is known, but the first miss or the shortest interval says more. */
	exact = trial->releases <= SSM_MAX_RELEASES ? exactly(trial) : SSM_UNDECIDED;
	return exact == SSM_OUT_OF_MEMORY ? exact : verdict;
}

static void explain_load(struct ssm_demands set, struct ssm_refusal *refusal)
{
	refusal->cycle = ssm_cycle_of(set.each, set.count) ?: SSM_MAX_CYCLE;
	refusal->needed = ssm_booked_of(set, refusal->cycle);
}

static enum ssm_verdict explain_deadlines(struct trial *trial, enum ssm_verdict verdict,
					  struct ssm_refusal *refusal)
{
	struct ssm_overfull *overfull = &trial->overfull;

	/* Without offsets, the shortest overfull interval ends at the first miss. */
	if (!trial->missed && !trial->has_offsets && overfull->length) {
		if (run_test(trial, from_below, WALK_EFFORT) == SSM_OUT_OF_MEMORY)
			return SSM_OUT_OF_MEMORY;
		trial->missed = trial->has_events ? 0 : overfull->length;
	}
	if (trial->missed) {
		refusal->reason = SSM_CLASH;
		refusal->slot = (u32)ssm_min(trial->missed, refusal->cycle);
		return verdict;
	}
	refusal->reason = verdict == SSM_INFEASIBLE ? SSM_CROWDED : SSM_TOO_HARD;
	refusal->length = (u32)ssm_min(overfull->length, ~0U);
	refusal->needed = refusal->length + overfull->needed - overfull->length;
	return verdict;
}

enum ssm_verdict ssm_judge(struct ssm_demands set, u64 *effort, struct ssm_refusal *refusal)
{
	struct trial trial = { .set = set, .effort = effort };
	enum ssm_verdict load = run_test(&trial, by_load, QUICK_EFFORT);
	enum ssm_verdict verdict = load == SSM_FEASIBLE ? by_deadlines(&trial, refusal) : load;

	if (!refusal || verdict == SSM_FEASIBLE || verdict == SSM_OUT_OF_MEMORY)
		return verdict;
	explain_load(set, refusal);
	if (load != SSM_INFEASIBLE)
		return explain_deadlines(&trial, verdict, refusal);
	refusal->reason = SSM_OVERLOAD;
	refusal->needed = ssm_max(refusal->needed, refusal->cycle + 1ULL);
	return verdict;
}

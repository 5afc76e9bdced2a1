// SPDX-License-Identifier: GPL-2.0-only
/*
 * Offsets without a common cycle. A group of jobs with a short cycle of its own keeps its offsets,
 * and the others may start at any slot, as event-triggered jobs do. That can only ask for more, so
 * it is enough if one group passes. Groups with the shortest cycles and deadlines are tried first.
 */
#include "feasibility.h"
#include "forecast.h"

/* Of a group's cycle to the shortest period that it was made for. */
#define RATIO_STEP 16U
#define MAX_RATIO 65536U

struct member {
	struct ssm_demand demand;
	u32 grouped_at; /* the last ratio at which it was in a group */
	u64 cycle_tried; /* of the last group that it began */
};

struct search {
	struct member *members; /* those that an overfull interval can hold, by their deadlines */
	struct ssm_demand *trial;
	size_t count;
	u64 *effort;
	struct ssm_overfull *overfull;
};

static bool list_members(struct search *search, struct ssm_demands set)
{
	struct ssm_forecast order;

	if (!ssm_forecast_init(&order, set.count))
		return false;
	for (size_t i = 0; i < set.count; i++) {
		struct ssm_job job = {
			.due = set.each[i].deadline, .until = SSM_NEVER, .rank = i, .remaining = 1
		};

		if (job.due <= search->overfull->longest)
			ssm_forecast_add(&order, &job);
	}
	for (struct ssm_job *job = ssm_queue_first(&order.queue); job; job = ssm_queue_next(job))
		search->members[search->count++].demand = set.each[job->rank];
	ssm_forecast_release(&order);
	return true;
}

static u64 span_of(const struct member *member)
{
	return ssm_repeats_after(member->demand.period, member->demand.fraction);
}

static u64 cycle_around(const struct search *search, const struct member *first, u32 ratio)
{
	u64 cycle = span_of(first), shortest = cycle;

	for (size_t i = 0; i < search->count; i++) {
		const struct member *member = &search->members[i];
		u64 span = span_of(member), longer;

		if (member->demand.on_event)
			continue;
		longer = ssm_common_multiple(cycle, span);
		if (longer && longer <= ssm_min(shortest, span) * ratio) {
			cycle = longer;
			shortest = ssm_min(shortest, span);
		}
	}
	return cycle;
}

/* Only a group of all the timed jobs can prove that they do not fit. */
static enum ssm_verdict try_group(struct search *search, struct member *first, u32 ratio)
{
	u64 cycle = cycle_around(search, first, ratio);
	bool is_whole = true, offsets_differ = false;
	enum ssm_verdict verdict;

	for (size_t i = 0; i < search->count; i++) {
		struct member *member = &search->members[i];
		struct ssm_demand *demand = &search->trial[i];

		*demand = member->demand;
		if (demand->on_event)
			continue;
		if (cycle % span_of(member)) {
			demand->on_event = true;
			demand->offset = 0;
			is_whole = false;
		} else {
			member->grouped_at = ratio;
			offsets_differ |= demand->offset != first->demand.offset;
		}
	}
	if (cycle == first->cycle_tried || !(is_whole || offsets_differ))
		return SSM_UNDECIDED;
	first->cycle_tried = cycle;
	verdict = ssm_check_each_start((struct ssm_demands){ search->trial, search->count },
				       search->effort, search->overfull);
	return verdict == SSM_INFEASIBLE && !is_whole ? SSM_UNDECIDED : verdict;
}

static enum ssm_verdict try_groups(struct search *search)
{
	for (u32 ratio = 1; ratio <= MAX_RATIO; ratio *= RATIO_STEP) {
		for (size_t i = 0; i < search->count; i++) {
			struct member *first = &search->members[i];
			enum ssm_verdict verdict;

			if (first->demand.on_event || first->grouped_at == ratio)
				continue;
			if (!ssm_spend(search->effort, SSM_EFFORT_PER_DIVISOR * search->count))
				return SSM_UNDECIDED;
			verdict = try_group(search, first, ratio);
			if (verdict != SSM_UNDECIDED)
				return verdict;
			ssm_breathe();
		}
	}
	return SSM_UNDECIDED;
}

enum ssm_verdict ssm_check_groups(struct ssm_demands set, u64 *effort,
				  struct ssm_overfull *overfull)
{
	struct search search = { .effort = effort, .overfull = overfull };
	enum ssm_verdict verdict = SSM_OUT_OF_MEMORY;

	if (overfull->longest == SSM_NEVER || !ssm_spend(effort, SSM_EFFORT_PER_JOB * set.count))
		return SSM_UNDECIDED;
	search.members = ssm_alloc(set.count, sizeof(*search.members));
	search.trial = ssm_alloc(set.count, sizeof(*search.trial));
	if (search.members && search.trial && list_members(&search, set))
		verdict = try_groups(&search);
	ssm_free(search.members);
	ssm_free(search.trial);
	return verdict;
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * Admission: whether a change fits, and from which slot.
 *
 * Periodic tasks fit if they are feasible together. When they may start is
 * another question, because an accepted job or a removed task can leave a
 * backlog. A forecast from the present state answers it.
 */
#include "internal.h"

/* Each attempt allows itself twice as long as the one before took. */
#define MAX_ATTEMPTS 16
#define MAX_BOUNDARIES 16
/* Where a slot is a grain, a switch waits for the end of a cycle of up to this many. */
#define LONGEST_AWAITED_CYCLE 1048576U

static enum ssm_result check_steady_state(const struct ssm *ssm, struct ssm_refusal *refusal)
{
	for (size_t i = 0; i < ssm->nr_cores; i++) {
		struct ssm_core *core = ssm->cores[i];
		struct ssm_demand *demands;
		size_t count, first_new;
		enum ssm_result result;

		if (!core->changing)
			continue;
		demands = ssm_steady_demands(core, &count, &first_new);
		if (!demands)
			return SSM_NO_MEMORY;
		result = ssm_check(demands, count, first_new, refusal);
		ssm_free(demands);
		if (result != SSM_OK) {
			refusal->core = core->cpu;
			return result;
		}
	}
	return SSM_OK;
}

/* SSM_TOO_SLOW if @start has passed. */
static enum ssm_result check_core_from(struct ssm_change *change, struct ssm_core *core, u64 start)
{
	struct ssm_forecast forecast;
	enum ssm_result result = SSM_TOO_SLOW;

	if (!ssm_snapshot(core, start, &forecast))
		return SSM_NO_MEMORY;
	for (struct ssm_live_job *live = core->jobs; live; live = live->next_on_core) {
		struct ssm_job job = { 0 };

		if (live->role != SSM_JOINS)
			continue;
		ssm_change_first_job(change, live, start, &job);
		ssm_forecast_add(&forecast, &job);
	}
	if (forecast.now <= start)
		result = ssm_forecast_settles(&forecast, ssm_steady_cycle(core), &change->effort) ?
				 SSM_OK :
				 SSM_REFUSED;
	ssm_forecast_release(&forecast);
	return result;
}

static enum ssm_result check_beside_events_from(struct ssm_change *change, struct ssm_core *core,
						u64 start)
{
	struct ssm_outlook outlook;
	enum ssm_result result;

	if (!ssm_snapshot_outlook(core, start, &outlook))
		return SSM_NO_MEMORY;
	for (struct ssm_live_job *live = core->jobs; live; live = live->next_on_core) {
		struct ssm_job job = { 0 };

		if (live->role != SSM_JOINS)
			continue;
		ssm_change_first_job(change, live, start, &job);
		ssm_job_list_add(live->server ? &outlook.servers : &outlook.timed, &job);
		if (live->server)
			ssm_job_list_add(&outlook.lots, &job);
	}
	result = outlook.now > start ? SSM_TOO_SLOW : ssm_outlook_check(&outlook, &change->effort);
	ssm_outlook_release(&outlook);
	return result;
}

/* Then all that it has released since it was last idle is part of a set that is feasible. */
static bool only_gains_steady_jobs(struct ssm_core *core)
{
	unsigned long flags = ssm_lock_core(core);
	bool has_backlog;

	ssm_catch_up(core);
	has_backlog = core->has_backlog;
	ssm_unlock_core(core, flags);
	for (const struct ssm_live_job *live = core->jobs; live; live = live->next_on_core) {
		if (!ssm_is_steady(live) || live->role == SSM_ADAPTS)
			return false;
	}
	return !has_backlog;
}

static enum ssm_result check_from(struct ssm_change *change, u64 start)
{
	enum ssm_result result = SSM_OK;

	for (size_t i = 0; i < change->ssm->nr_cores && result == SSM_OK; i++) {
		struct ssm_core *core = change->ssm->cores[i];

		if (!core->changing || only_gains_steady_jobs(core))
			continue;
		result = core->nr_servers ? check_beside_events_from(change, core, start) :
					    check_core_from(change, core, start);
	}
	return result;
}

/* A later start only takes jobs away, and every backlog ends: so gallop, then bisect. */
static enum ssm_result find_earliest_start(struct ssm_change *change, struct ssm_answer *answer)
{
	u64 earliest = answer->start, safe = earliest;
	enum ssm_result result = check_from(change, safe);

	if (result == SSM_TOO_SLOW)
		return result;
	for (u64 step = 1; result == SSM_REFUSED || result == SSM_TOO_SLOW; step *= 2) {
		if (!change->effort) {
			answer->refusal.reason = SSM_TOO_HARD;
			return SSM_REFUSED;
		}
		earliest = safe + 1;
		safe += step;
		result = check_from(change, safe);
	}
	while (earliest < safe && result != SSM_NO_MEMORY) {
		u64 middle = earliest + (safe - earliest) / 2;

		result = check_from(change, middle);
		if (result == SSM_OK)
			safe = middle;
		else
			earliest = middle + 1;
	}
	answer->start = safe;
	return result == SSM_NO_MEMORY ? result : SSM_OK;
}

/* A task's bursts and earlier switches must be over, or it might get two cores at once. */
static u64 settled_by(const struct ssm_live_job *live, u64 earliest)
{
	bool pauses = live->core->ssm->switch_pauses;

	if (live->role == SSM_LEAVES && live->server)
		return earliest + (pauses ? live->demand.period : live->demand.deadline) - 1;
	if (live->role == SSM_LEAVES && pauses)
		return earliest + live->demand.period;
	if (live->role != SSM_STAYS || ssm_is_steady(live))
		return 0;
	if (live->server)
		return live->job.until + live->demand.period - 1;
	return live->demand.period ? live->job.until : live->job.due;
}

/* What a switch takes away. */
struct parting {
	struct ssm_demand longest; /* its period is 0 if no job leaves */
	u32 cycle; /* 0 if it is not waited for */
	u32 growing_period; /* the longest of the jobs that adapt to a larger budget */
	bool adapts;
};

static void note_parting(struct parting *parting, const struct ssm_live_job *live)
{
	const struct ssm_demand *demand = &live->demand;

	if (live->role == SSM_ADAPTS) {
		const struct ssm_demand *wanted = &live->server->wanted;

		parting->adapts = true;
		if (wanted->budget > demand->budget)
			parting->growing_period =
				(u32)ssm_max(parting->growing_period, wanted->period);
	} else if (live->role == SSM_LEAVES) {
		parting->cycle = ssm_extend_cycle(
			parting->cycle, (u32)ssm_repeats_after(demand->period, demand->fraction));
		if (demand->period > parting->longest.period)
			parting->longest = *demand;
	}
}

static bool is_worth_awaiting(const struct ssm *ssm, const struct parting *parting)
{
	return parting->cycle <= 2ULL * parting->longest.period ||
	       (ssm->grain == 1 && parting->cycle <= LONGEST_AWAITED_CYCLE &&
		!parting->longest.fraction.parts);
}

static u64 boundary_from(const struct parting *parting, u64 slot)
{
	const struct ssm_demand *longest = &parting->longest;

	if (parting->cycle)
		return ssm_round_up(slot, parting->cycle);
	return ssm_period_start(longest->period, longest->fraction,
				ssm_periods_before(longest->period, longest->fraction, slot));
}

/* Of the tasks that go on. One that is retired has nothing to wait for. */
static u32 longest_pause(const struct ssm_change *change, u64 start)
{
	u64 pause = 0;

	for (size_t i = 0; i < change->count; i++) {
		const struct ssm_live_job *live = change->requests[i].task->jobs;

		for (; live && change->requests[i].spec.nr_jobs; live = live->next_of_task) {
			if (live->role == SSM_LEAVES)
				pause = ssm_max(pause,
						start - ssm_min(start, ssm_leaves_at(live, start)));
		}
	}
	return (u32)pause;
}

static enum ssm_result find_boundary(struct ssm_change *change, struct ssm_answer *answer)
{
	struct parting parting = { .cycle = 1 };
	u64 earliest = answer->start;

	for (size_t i = 0; i < change->count; i++) {
		const struct ssm_live_job *live = change->requests[i].task->jobs;
		bool is_replaced = false;
		u64 settled = 0;

		for (; live; live = live->next_of_task) {
			note_parting(&parting, live);
			is_replaced |= live->role == SSM_JOINS || live->role == SSM_LEAVES;
			settled = ssm_max(settled, settled_by(live, earliest));
		}
		answer->start = ssm_max(answer->start, is_replaced ? settled : 0);
	}
	if (!parting.longest.period && !parting.adapts)
		return find_earliest_start(change, answer);
	if (parting.longest.period && !is_worth_awaiting(change->ssm, &parting))
		parting.cycle = 0;
	answer->start = ssm_max(answer->start, earliest + parting.growing_period);

	for (int i = 0; i < (parting.longest.period ? MAX_BOUNDARIES : 1); i++, answer->start++) {
		enum ssm_result result;

		answer->start = boundary_from(&parting, answer->start);
		answer->pause = longest_pause(change, answer->start);
		result = check_from(change, answer->start);
		if (result != SSM_REFUSED)
			return result;
	}
	answer->refusal =
		(struct ssm_refusal){ .reason = change->effort ? SSM_NO_BOUNDARY : SSM_TOO_HARD,
				      .cycle = parting.cycle };
	change->may_fit_with_pause = true;
	return SSM_REFUSED;
}

static enum ssm_result accept_on_core(struct ssm_change *change, struct ssm_core *core,
				      struct ssm_answer *answer)
{
	u32 deadline = change->requests->spec.jobs->deadline, spare, nr_jobs = 0;
	enum ssm_result result =
		ssm_spare_from(core, answer->start, deadline, &change->effort, &spare);
	u64 needed = 0;

	for (const struct ssm_live_job *live = core->jobs; live; live = live->next_on_core) {
		nr_jobs += live->role == SSM_JOINS;
		needed += live->role == SSM_JOINS ? live->demand.budget : 0;
	}
	if (result == SSM_REFUSED)
		answer->refusal = (struct ssm_refusal){ .reason = SSM_TOO_HARD, .core = core->cpu };
	if (result != SSM_OK || !nr_jobs || needed <= spare)
		return result;
	if (!answer->refusal.reason || spare / nr_jobs < answer->refusal.largest_budget)
		answer->refusal = (struct ssm_refusal){
			.reason = SSM_NO_SPARE,
			.core = core->cpu,
			.largest_budget = spare / nr_jobs,
			.spare = spare,
			.needed = needed,
		};
	return SSM_OK;
}

static enum ssm_result accept_jobs(struct ssm_change *change, struct ssm_answer *answer)
{
	enum ssm_result result = SSM_OK;

	for (size_t i = 0; i < change->ssm->nr_cores && result == SSM_OK; i++) {
		if (change->ssm->cores[i]->changing)
			result = accept_on_core(change, change->ssm->cores[i], answer);
	}
	return answer->refusal.reason ? SSM_REFUSED : result;
}

/* Moves @answer->start on, if need be, to a slot at which the change can be made. */
static enum ssm_result find_start(struct ssm_change *change, struct ssm_answer *answer)
{
	if (change->kind == SSM_ADMISSION)
		return find_earliest_start(change, answer);
	if (change->kind == SSM_SWITCH)
		return find_boundary(change, answer);
	return accept_jobs(change, answer);
}

static u64 first_undecided_slot(const struct ssm *ssm)
{
	u64 now = ssm_next_slot(ssm);

	for (size_t i = 0; i < ssm->nr_cores; i++) {
		/* Without a clock, even a change of nothing needs some core to tell the time. */
		if (ssm->cores[i]->changing || !now)
			now = ssm_max(now, ssm_count_to_present(ssm->cores[i]));
	}
	return now;
}

static enum ssm_result race_the_clock(struct ssm_change *change, bool dry_run,
				      struct ssm_answer *answer)
{
	/* As much as a slot of one grain may have left. */
	u64 margin = change->ssm->clock ? change->ssm->grain - 1 : 0;

	for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
		u64 began = first_undecided_slot(change->ssm);
		enum ssm_result result;

		answer->start = began + margin;
		change->effort = SSM_MAX_EFFORT;
		result = find_start(change, answer);
		if (result == SSM_OK && !dry_run && !ssm_change_commit(change, answer->start))
			result = SSM_TOO_SLOW;
		if (result != SSM_TOO_SLOW)
			return result;
		margin = 2 * ssm_max(margin, first_undecided_slot(change->ssm) - began);
	}
	return SSM_TOO_SLOW;
}

static enum ssm_result make_change(struct ssm_change *change, bool dry_run,
				   struct ssm_answer *answer)
{
	enum ssm_result result;

	*answer = (struct ssm_answer){ 0 };
	result = ssm_change_stage(change, &answer->refusal);
	if (result == SSM_OK && change->kind != SSM_SUBMISSION)
		result = check_steady_state(change->ssm, &answer->refusal);
	if (result == SSM_OK && !dry_run && !ssm_change_bridge(change))
		result = SSM_NO_MEMORY;
	if (result == SSM_OK)
		result = race_the_clock(change, dry_run, answer);
	answer->cuts_periods = change->ssm->switch_pauses;
	ssm_change_finish(change, result == SSM_OK && !dry_run);
	return result;
}

static bool request_valid(const struct ssm *ssm, const struct ssm_request *request)
{
	const struct ssm_task_spec *spec = &request->spec;

	if (!ssm_task_spec_valid(spec))
		return false;
	for (u32 i = 0; i < spec->nr_jobs; i++) {
		if (!ssm_core(ssm, spec->jobs[i].core))
			return false;
	}
	return true;
}

enum ssm_result ssm_admit(struct ssm *ssm, const struct ssm_request *requests, size_t count,
			  bool dry_run, struct ssm_answer *answer)
{
	struct ssm_change change = { SSM_ADMISSION, ssm, requests, .count = count };

	for (size_t i = 0; i < count; i++) {
		if (requests[i].task->jobs || !request_valid(ssm, &requests[i]))
			return SSM_INVALID;
	}
	return make_change(&change, dry_run, answer);
}

enum ssm_result ssm_switch(struct ssm *ssm, const struct ssm_request *requests, size_t count,
			   bool dry_run, struct ssm_answer *answer)
{
	struct ssm_change change = { SSM_SWITCH, ssm, requests, .count = count };
	enum ssm_result result;

	for (size_t i = 0; i < count; i++) {
		const struct ssm_task *task = requests[i].task;
		bool retires = task->jobs && !requests[i].spec.nr_jobs;

		if ((task->jobs && !task->period) || !(retires || request_valid(ssm, &requests[i])))
			return SSM_INVALID;
	}
	result = make_change(&change, dry_run, answer);
	if (!change.may_fit_with_pause)
		return result;
	change.nr_new_tasks = 0;
	ssm->switch_pauses = true;
	result = make_change(&change, dry_run, answer);
	ssm->switch_pauses = false;
	return result;
}

static bool job_request_valid(const struct ssm *ssm, const struct ssm_request *request)
{
	const struct ssm_job_spec *job = request->spec.jobs;

	if (request->spec.period || request->spec.on_event || request->spec.nr_jobs != 1 ||
	    !ssm_core(ssm, job->core) || job->offset || !job->budget ||
	    job->budget > job->deadline || job->deadline > SSM_MAX_DEADLINE)
		return false;
	for (const struct ssm_live_job *live = request->task->jobs; live;
	     live = live->next_of_task) {
		if (live->core->cpu != job->core && ssm_job_needs_slots(live))
			return false;
	}
	return true;
}

enum ssm_result ssm_submit(struct ssm *ssm, const struct ssm_request *requests, size_t count,
			   bool dry_run, struct ssm_answer *answer)
{
	struct ssm_change change = { SSM_SUBMISSION, ssm, requests, .count = count };

	for (size_t i = 0; i < count; i++) {
		if (!job_request_valid(ssm, &requests[i]) ||
		    requests[i].spec.jobs->deadline != requests->spec.jobs->deadline)
			return SSM_INVALID;
	}
	return make_change(&change, dry_run, answer);
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The guarantee: putting a change into the running schedule.
 *
 *   stage    the new jobs are on the cores' lists, but in no queue
 *   bridge   an event-triggered job that adapts keeps to what both its forms allow
 *   commit   they go into the queues as pending; may fail, and be tried again
 *   finish   the roles are cleared, and what was not committed is freed
 */
#include "internal.h"

static bool within_limits(const struct ssm_change *change, struct ssm_refusal *refusal)
{
	size_t tasks = change->ssm->nr_tasks, jobs = change->ssm->nr_jobs;

	for (size_t i = 0; i < change->count; i++) {
		const struct ssm_request *request = &change->requests[i];
		struct ssm_task *task = request->task;

		tasks += !task->jobs;
		jobs += request->spec.nr_jobs;
		/* What a switch takes away makes room, though it stays until the boundary. */
		if (change->kind == SSM_SWITCH && task->period) {
			tasks -= !request->spec.nr_jobs;
			jobs -= ssm_task_jobs(task, NULL, 0);
		}
	}
	if (tasks <= SSM_MAX_TASKS && jobs <= SSM_MAX_JOBS)
		return true;
	*refusal = (struct ssm_refusal){ .reason = SSM_TOO_MANY, .needed = jobs };
	return false;
}

/* Each wake-up visits all of a task's servers, with interrupts off. */
static bool has_room_for_server(const struct ssm_request *request)
{
	u32 count = request->spec.on_event;

	for (const struct ssm_live_job *live = request->task->jobs; live; live = live->next_of_task)
		count += !!live->server;
	return count <= SSM_MAX_SERVERS;
}

static bool same_demand(const struct ssm_demand *a, const struct ssm_demand *b)
{
	return a->period == b->period && a->offset == b->offset && a->deadline == b->deadline &&
	       a->budget == b->budget && a->on_event == b->on_event &&
	       a->fraction.over == b->fraction.over && a->fraction.parts == b->fraction.parts;
}

/* One that still waits for its first release may be given an earlier one by a switch. */
static bool has_begun(const struct ssm_task *task)
{
	return task->jobs && task->first_release <= ssm_count_to_present(task->jobs->core);
}

static bool asks_for_what_it_has(const struct ssm_request *request)
{
	const struct ssm_live_job *live = request->task->jobs;
	u32 index = 0;

	for (; live; live = live->next_of_task) {
		struct ssm_demand demand;

		if (!ssm_is_steady(live))
			continue;
		if (index == request->spec.nr_jobs)
			return false;
		demand = ssm_demand_of(&request->spec, index);
		if (!same_demand(&live->demand, &demand) ||
		    live->core->cpu != request->spec.jobs[index++].core)
			return false;
	}
	return index == request->spec.nr_jobs;
}

/* The task's server, if that can simply take the new times. */
static struct ssm_live_job *adaptable_server(const struct ssm_request *request)
{
	struct ssm_live_job *live = request->task->jobs;

	while (live && !ssm_is_steady(live))
		live = live->next_of_task;
	if (!live || !live->server || !request->spec.on_event || !request->spec.nr_jobs)
		return NULL;
	return live->core->cpu == request->spec.jobs->core ? live : NULL;
}

/* Returns false if the task's jobs have to be replaced instead. */
static bool stage_in_place(const struct ssm_change *change, const struct ssm_request *request)
{
	struct ssm_live_job *live = adaptable_server(request);

	if (change->kind != SSM_SWITCH || !has_begun(request->task))
		return false;
	if (asks_for_what_it_has(request))
		return true;
	if (!live || change->ssm->switch_pauses)
		return false;
	live->role = SSM_ADAPTS;
	live->core->changing = true;
	live->server->former = live->demand;
	live->server->wanted = ssm_demand_of(&request->spec, 0);
	return true;
}

static enum ssm_result stage_request(struct ssm_change *change, const struct ssm_request *request)
{
	struct ssm_task *task = request->task;
	struct ssm_live_job *live, **link = &task->jobs;

	if (stage_in_place(change, request))
		return SSM_OK;
	for (live = task->jobs; live && change->kind == SSM_SWITCH; live = live->next_of_task) {
		if (ssm_is_steady(live)) {
			live->role = SSM_LEAVES;
			live->core->changing = true;
		}
	}
	change->nr_new_tasks += !task->jobs;
	for (u32 i = 0; i < request->spec.nr_jobs; i++) {
		const struct ssm_job_spec *spec = &request->spec.jobs[i];
		struct ssm_demand demand = ssm_demand_of(&request->spec, i);

		live = ssm_job_create(ssm_core(change->ssm, spec->core), task, &demand);
		if (!live)
			return SSM_NO_MEMORY;
		live->role = SSM_JOINS;
		live->core->changing = true;
		live->job.rank = change->ssm->next_rank++;
		live->next_of_task = *link;
		*link = live;
		link = &live->next_of_task;
	}
	return SSM_OK;
}

/* Whatever it returns, ssm_change_finish() must follow. */
enum ssm_result ssm_change_stage(struct ssm_change *change, struct ssm_refusal *refusal)
{
	enum ssm_result result = SSM_OK;

	for (size_t i = 0; i < change->count; i++) {
		ssm_task_reap(change->requests[i].task);
		if (!has_room_for_server(&change->requests[i])) {
			refusal->reason = SSM_UNSETTLED;
			return SSM_REFUSED;
		}
	}
	if (!within_limits(change, refusal))
		return SSM_REFUSED;
	for (size_t i = 0; i < change->count && result == SSM_OK; i++)
		result = stage_request(change, &change->requests[i]);
	return result;
}

static u64 period_start_from(u32 period, struct ssm_fraction fraction, u64 slot)
{
	return ssm_period_start(period, fraction, ssm_periods_before(period, fraction, slot));
}

/*
 * The first slot in which a leaving job is not released, if its change is made at @start.
 *
 * A timed job finishes the period that it is in, and a server's last work is due by @start. If
 * the new jobs do not fit behind that, the switch pauses: no period then reaches past @start.
 */
u64 ssm_leaves_at(const struct ssm_live_job *live, u64 start)
{
	const struct ssm_demand *demand = &live->demand;
	bool pauses = live->core->ssm->switch_pauses;

	if (live->server)
		return start + 1 - (pauses ? demand->period : demand->deadline);
	if (!pauses)
		return period_start_from(demand->period, demand->fraction, start);
	return ssm_period_start(demand->period, demand->fraction,
				ssm_periods_before(demand->period, demand->fraction, start + 1) -
					1);
}

/* Sets @job to what the joining job @live would be, were the change made at @start. */
void ssm_change_first_job(const struct ssm_change *change, const struct ssm_live_job *live,
			  u64 start, struct ssm_job *job)
{
	const struct ssm_task *task = live->task;

	if (change->kind == SSM_SWITCH && task->period && !task->on_event &&
	    !change->ssm->switch_pauses)
		start = period_start_from(task->period, task->fraction, start);
	if (live->server) {
		*job = (struct ssm_job){ start,
					 start + live->demand.deadline,
					 SSM_NEVER,
					 live->job.rank,
					 live->demand.period,
					 live->demand.budget,
					 .remaining = live->demand.budget };
		return;
	}
	if (change->kind == SSM_SWITCH)
		start = period_start_from(live->demand.period, live->demand.fraction, start);
	ssm_job_init(job, &live->demand, start, live->job.rank);
}

/*
 * What admission assumes of a job that adapts holds only if it asks for no more than its new form
 * from now on. Asking for less is always safe. Returns false without memory.
 */
bool ssm_change_bridge(struct ssm_change *change)
{
	for (size_t i = 0; i < change->count; i++) {
		struct ssm_live_job *live = adaptable_server(&change->requests[i]);
		struct ssm_demand bridge;

		if (!live || live->role != SSM_ADAPTS)
			continue;
		bridge = live->server->wanted;
		if (!ssm_server_make_room(live, bridge.budget))
			return false;
		bridge.budget = (u32)ssm_min(bridge.budget, live->demand.budget);
		bridge.deadline = (u32)ssm_max(bridge.deadline, live->demand.deadline);
		bridge.period = (u32)ssm_max(bridge.period, live->demand.period);
		if (!same_demand(&bridge, &live->demand))
			ssm_server_adapt(live, &bridge);
	}
	return true;
}

static bool joins_or_leaves(const struct ssm_live_job *live)
{
	return live->role == SSM_JOINS || live->role == SSM_LEAVES;
}

/* Lowers *@first_pending to the first slot that the change makes a difference to for @live. */
static bool mark_pending(const struct ssm_change *change, struct ssm_live_job *live, u64 start,
			 u64 *first_pending)
{
	u64 from = live->role == SSM_LEAVES ? ssm_leaves_at(live, start) : start;
	unsigned long flags = ssm_begin_edit(live->core);
	bool in_time = live->core->now <= from;

	if (in_time) {
		live->pending_role = live->role;
		live->pending_from = from;
	}
	if (in_time && live->role == SSM_JOINS) {
		ssm_change_first_job(change, live, start, &live->job);
		if (live->server)
			ssm_server_start(live);
		else
			ssm_job_enter(live);
	}
	ssm_end_edit(live->core, flags);
	*first_pending = ssm_min(*first_pending, from);
	return in_time;
}

static void settle_pending(struct ssm_live_job *live, bool committed)
{
	unsigned long flags = ssm_begin_edit(live->core);

	ssm_assert(!committed || live->pending_role == live->role);
	if (committed && live->role == SSM_LEAVES) {
		live->job.until = live->pending_from;
		if (live->job.release >= live->job.until)
			ssm_job_leave(live);
	} else if (!committed && live->role == SSM_JOINS) {
		ssm_job_leave(live);
		if (live->server)
			ssm_tokens_clear(&live->server->tokens);
	}
	live->pending_role = SSM_STAYS;
	ssm_end_edit(live->core, flags);
}

static bool mark_all_pending(const struct ssm_change *change, u64 start, u64 *first_pending)
{
	for (size_t i = 0; i < change->count; i++) {
		struct ssm_live_job *live = change->requests[i].task->jobs;

		for (; live; live = live->next_of_task) {
			ssm_breathe();
			/* Or an idle slot on its old core could fall in a slot of its new one. */
			if (live->role == SSM_JOINS && live->core != live->task->background_core)
				ssm_leave_background(live->task);
			if (joins_or_leaves(live) &&
			    !mark_pending(change, live, start, first_pending))
				return false;
		}
	}
	return true;
}

static void note_first_release(const struct ssm_change *change, struct ssm_task *task, u64 start)
{
	u64 first = SSM_NEVER;

	for (struct ssm_live_job *live = task->jobs; live; live = live->next_of_task) {
		struct ssm_job job;

		if (live->role != SSM_JOINS)
			continue;
		ssm_change_first_job(change, live, start, &job);
		first = ssm_min(first, job.release);
	}
	if (first != SSM_NEVER)
		task->first_release = first;
}

/* Returns false, with the schedule as it was, if slot @start came too soon. */
bool ssm_change_commit(struct ssm_change *change, u64 start)
{
	struct ssm *ssm = change->ssm;
	u64 first_pending = start;
	bool committed;

	/* No job is pending now, and each core's lock orders this before the first that is. */
	ssm->change_state = SSM_CHANGE_PENDING;
	committed = mark_all_pending(change, start, &first_pending);
	ssm_breathe();
	/* Had this CPU stood still, a core might hear of the change only after that slot began. */
	committed = committed && ssm_next_slot(ssm) <= first_pending &&
		    ssm_cmpxchg(&ssm->change_state, SSM_CHANGE_PENDING, SSM_CHANGE_COMMITTED) ==
			    SSM_CHANGE_PENDING;

	for (size_t i = 0; i < change->count; i++) {
		const struct ssm_request *request = &change->requests[i];
		struct ssm_task *task = request->task;

		for (struct ssm_live_job *live = task->jobs; live; live = live->next_of_task) {
			ssm_breathe();
			if (joins_or_leaves(live))
				settle_pending(live, committed);
		}
		/* A burst leaves a periodic task's own first release alone. */
		if (committed && (request->spec.period || !task->period))
			note_first_release(change, task, start);
		if (committed && request->spec.period) {
			task->period = request->spec.period;
			task->fraction = request->spec.fraction;
			ssm_write_once(task->on_event, request->spec.on_event);
		}
	}
	return committed;
}

static void finish_adapting(struct ssm_live_job *live, bool committed)
{
	const struct ssm_demand *demand = committed ? &live->server->wanted : &live->server->former;

	if (!same_demand(demand, &live->demand))
		ssm_server_adapt(live, demand);
}

static void finish_task(struct ssm_task *task, bool committed)
{
	struct ssm_live_job **link = &task->jobs;

	while (*link) {
		struct ssm_live_job *live = *link;

		if (live->role == SSM_JOINS && !committed) {
			*link = live->next_of_task;
			ssm_job_destroy(live);
			continue;
		}
		if (live->role == SSM_ADAPTS)
			finish_adapting(live, committed);
		if (committed && live->role != SSM_STAYS && live->demand.period)
			ssm_forget_intervals(live->core);
		live->role = SSM_STAYS;
		link = &live->next_of_task;
	}
	ssm_update_background(task);
}

void ssm_change_finish(struct ssm_change *change, bool committed)
{
	for (size_t i = 0; i < change->count; i++)
		finish_task(change->requests[i].task, committed);
	for (size_t i = 0; i < change->ssm->nr_cores; i++) {
		struct ssm_core *core = change->ssm->cores[i];

		/* The change has taken back what was decided ahead. */
		if (core->changing)
			ssm_decide(core);
		core->changing = false;
	}
	if (committed)
		change->ssm->nr_tasks += change->nr_new_tasks;
}

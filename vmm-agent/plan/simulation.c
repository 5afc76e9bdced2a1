// SPDX-License-Identifier: GPL-2.0-only
#include "plan/simulation.h"

#include <stdlib.h>
#include <string.h>

#include "model/refusal.h"
#include "plan/placement.h"
#include "ssm/core/ssm.h"

/* On all cores together, those of the run-up included. */
#define MOST_STEPS (1ULL << 26)

struct actor {
	struct ssm_task scheduled; /* first, so that the core's answer is the actor */
	struct task *task;
	u64 work; /* what its wake-ups have brought, and it has yet to do */
};

struct run {
	struct workload *workload;
	struct simulation *simulation;
	struct ssm *ssm;
	struct actor *actors; /* one for each of the simulation's tasks */
	size_t nr_live;
	struct actor **live;
	u64 slot;
	u64 steps;
};

static struct simulated_task *life_of(const struct run *run, const struct actor *actor)
{
	return &run->simulation->tasks[actor - run->actors];
}

static struct ssm_request request_of(struct actor *actor)
{
	actor->scheduled.background = actor->task->background;
	return (struct ssm_request){ &actor->scheduled, task_spec(actor->task) };
}

static int check_result(const struct run *run, enum ssm_result result,
			const struct ssm_answer *answer, struct error *error)
{
	if (result == SSM_REFUSED)
		return refusal_to_error(&answer->refusal, run->workload->platform.slot_ns, error);
	return result == SSM_OK ?
		       0 :
		       failed(error,
			      "the simulation failed, because the admission code returned the unexpected result %d",
			      result);
}

static int admit_table(struct run *run, struct error *error)
{
	struct workload *workload = run->workload;
	struct layout *layout CLEANUP(layout_release) = layout_create(&workload->platform);
	struct ssm_request *requests AUTO_FREE = allocate(workload->nr_tasks, sizeof(*requests));
	struct ssm_answer answer;

	if (place_tasks(layout, workload->tasks, workload->nr_tasks, GROUP_TABLE, error))
		return -1;
	for (size_t i = 0; i < workload->nr_tasks; i++) {
		requests[i] = request_of(&run->actors[i]);
		run->live[run->nr_live++] = &run->actors[i];
		run->simulation->tasks[i].until = SSM_NEVER;
	}
	return check_result(run, ssm_admit(run->ssm, requests, workload->nr_tasks, false, &answer),
			    &answer, error);
}

/* Removes the tasks named @name, or for NULL those that have had their last slot. */
static void remove_tasks(struct run *run, const char *name)
{
	size_t kept = 0;

	for (size_t i = 0; i < run->nr_live; i++) {
		struct actor *actor = run->live[i];

		if (name && !strcmp(actor->task->name, name))
			life_of(run, actor)->until = run->slot;
		if (name ? !strcmp(actor->task->name, name) :
			   !actor->task->period && ssm_task_reap(&actor->scheduled))
			ssm_remove(run->ssm, &actor->scheduled);
		else
			run->live[kept++] = actor;
	}
	run->nr_live = kept;
}

static int add_task(struct run *run, struct actor *actor, struct error *error)
{
	struct layout *layout CLEANUP(layout_release) = layout_create(&run->workload->platform);
	struct ssm_request request = request_of(actor);
	struct ssm_answer answer;

	for (size_t i = 0; i < run->nr_live; i++) {
		const struct task *task = run->live[i]->task;

		if (task->period && !strcmp(task->name, actor->task->name))
			return refused(error, "a task named '%s' is still there", task->name);
		for (u32 job = 0; task->period && job < task->nr_jobs; job++)
			layout_add(layout, task, &task->jobs[job]);
	}
	if (place_tasks(layout, actor->task, 1, GROUP_SPREAD, error))
		return -1;
	return check_result(run, ssm_admit(run->ssm, &request, 1, false, &answer), &answer, error);
}

static u32 core_with_most_spare(const struct run *run, const struct task *task)
{
	u32 best = ANY_CORE, most = 0, spare = 0;

	for_each_cpu(core, &task->cores) {
		ssm_core_spare(ssm_core(run->ssm, core), task->jobs->deadline, &spare);
		if (best == ANY_CORE || spare > most) {
			best = core;
			most = spare;
		}
	}
	return best;
}

static int submit_job(struct run *run, struct actor *actor, struct error *error)
{
	struct ssm_request request = request_of(actor);
	struct ssm_job_spec *job = actor->task->jobs;
	struct ssm_answer answer;

	if (job->core == ANY_CORE)
		job->core = core_with_most_spare(run, actor->task);
	return check_result(run, ssm_submit(run->ssm, &request, 1, false, &answer), &answer, error);
}

/* A task that was refused or removed has no work. */
static void wake_task(struct run *run, const struct action *action)
{
	for (size_t i = 0; i < run->nr_live; i++) {
		struct actor *actor = run->live[i];

		if (!actor->task->on_event || strcmp(actor->task->name, action->task.name) != 0)
			continue;
		actor->work += action->work;
		ssm_wake(&actor->scheduled);
	}
}

static int apply_action(struct run *run, size_t index, struct error *error)
{
	const struct action *action = &run->workload->actions[index];
	struct actor *actor = &run->actors[run->workload->nr_tasks + index];
	json_object *decision;
	bool accepted;

	if (action->kind == ACTION_WAKE) {
		wake_task(run, action);
		return 0;
	}
	remove_tasks(run, action->kind == ACTION_REMOVE ? action->task.name : NULL);
	if (action->kind == ACTION_REMOVE)
		return 0;
	accepted = !(action->kind == ACTION_ADD ? add_task : submit_job)(run, actor, error);
	if (!accepted && error->status != STATUS_REFUSED)
		return located(error, "events[%zu]", action->index);

	decision = json_append_object(run->simulation->decisions);
	json_put_int(decision, "at", (int64_t)action->at);
	json_put_string(decision, "name", action->task.name);
	json_put_bool(decision, "accepted", accepted);
	if (!accepted) {
		json_put_string(decision, "reason", error->message);
		json_put_int(decision, "largest_budget", error->largest_budget);
		if (error->shortest_deadline)
			json_put_int(decision, "shortest_deadline", error->shortest_deadline);
		return 0;
	}
	if (action->kind == ACTION_ADD)
		json_put_int(decision, "first_release", (int64_t)actor->scheduled.first_release);
	run->live[run->nr_live++] = actor;
	life_of(run, actor)->from = actor->scheduled.first_release;
	life_of(run, actor)->until = SSM_NEVER;
	return 0;
}

/* The task may give the core back before its turn is over, but not within this many slots. */
static u64 sure_to_run(struct ssm_core *core, const struct actor *actor)
{
	u64 slots = actor->work ?: UINT32_MAX;
	u32 actual = actor->task->actual;

	return actual ? ssm_min(slots, 1ULL + actual - ssm_min(ssm_job_progress(core), actual)) :
			slots;
}

/* Plays the turn that has @slot, but not beyond @limit. Returns the slot after those played. */
static u64 run_turn(struct run *run, struct simulated_core *simulated, u64 slot, u64 limit)
{
	struct ssm_core *core = ssm_core(run->ssm, simulated->cpu);
	u64 first = run->simulation->span.first, end, unused;
	struct actor *actor = (struct actor *)ssm_take(core, slot, false, &end);

	end = ssm_min(end, limit);
	if (actor)
		end = ssm_min(end, slot + sure_to_run(core, actor));
	/* With no clock, this is how the core learns that the slots in between have passed. */
	if (end > slot + 1)
		ssm_take(core, end - 1, false, &unused);
	if (end > first)
		track_extend(&simulated->track, actor ? (u32)(actor - run->actors) : OWNER_IDLE,
			     (u32)(end - first));
	if (actor && actor->task->actual && ssm_job_progress(core) >= actor->task->actual)
		ssm_job_done(core);
	if (actor && actor->work) {
		actor->work -= end - slot;
		if (!actor->work)
			ssm_sleep(&actor->scheduled);
	}
	return end;
}

/* Between two actions, no core affects another. */
static int run_until(struct run *run, u64 end, struct error *error)
{
	for (size_t i = 0; i < run->simulation->nr_cores; i++) {
		for (u64 slot = run->slot; slot < end; run->steps++) {
			if (run->steps == MOST_STEPS)
				return invalid(
					error,
					"the simulation has more turns than the limit of %llu; choose a shorter time with --for",
					MOST_STEPS);
			slot = run_turn(run, &run->simulation->cores[i], slot, end);
		}
	}
	run->slot = end;
	return 0;
}

static int create_schedule(struct run *run, struct error *error)
{
	const struct platform *platform = &run->workload->platform;
	u32 cores[SSM_MAX_CORES];
	struct ssm_config config = { cores,
				     0,
				     platform->housekeeping_budget,
				     platform->housekeeping_period,
				     .first_slot = run->slot,
				     .slot_ns = platform->slot_ns };
	struct ssm_answer none = { 0 };

	for_each_cpu(core, &platform->cores) {
		run->simulation->cores[config.nr_cores].cpu = core;
		cores[config.nr_cores++] = core;
	}
	return check_result(run, ssm_create(&config, &run->ssm), &none, error);
}

static int play(struct run *run, struct error *error)
{
	struct simulation *simulation = run->simulation;
	const struct workload *workload = run->workload;
	u64 end = simulation->span.first + simulation->span.nr_slots;

	if (create_schedule(run, error) || admit_table(run, error))
		return -1;
	for (size_t i = 0; i < simulation->nr_cores; i++) {
		struct simulated_core *core = &simulation->cores[i];

		core->intervals = ssm_core_intervals(ssm_core(run->ssm, core->cpu));
	}
	for (size_t i = 0; i < workload->nr_actions && workload->actions[i].at < end; i++) {
		if (run_until(run, workload->actions[i].at, error) || apply_action(run, i, error))
			return -1;
	}
	return run_until(run, end, error);
}

int simulate(struct workload *workload, struct span span, struct simulation *simulation,
	     struct error *error)
{
	size_t nr_cores = cpus_count(&workload->platform.cores);
	size_t nr_tasks = workload->nr_tasks + workload->nr_actions;
	struct actor *actors AUTO_FREE = allocate(nr_tasks, sizeof(*actors));
	struct actor **live AUTO_FREE = allocate(nr_tasks, sizeof(struct actor *));
	struct run run = {
		workload, simulation, NULL, actors, 0, live, span.first - span.run_up, 0
	};
	int result;

	*simulation = (struct simulation){
		.span = span,
		.nr_cores = nr_cores,
		.cores = allocate(nr_cores, sizeof(struct simulated_core)),
		.nr_tasks = nr_tasks,
		.tasks = allocate(nr_tasks, sizeof(struct simulated_task)),
		.decisions = json_object_new_array(),
	};
	for (size_t i = 0; i < nr_tasks; i++) {
		actors[i].task = i < workload->nr_tasks ?
					 &workload->tasks[i] :
					 &workload->actions[i - workload->nr_tasks].task;
		ssm_task_init(&actors[i].scheduled);
		simulation->tasks[i].task = actors[i].task;
	}

	result = play(&run, error);
	for (size_t i = 0; i < run.nr_live; i++)
		ssm_remove(run.ssm, &live[i]->scheduled);
	ssm_destroy(run.ssm);
	return result;
}

void simulation_release(struct simulation *simulation)
{
	for (size_t i = 0; i < simulation->nr_cores; i++) {
		ssm_intervals_destroy(simulation->cores[i].intervals);
		track_release(&simulation->cores[i].track);
	}
	free(simulation->cores);
	free(simulation->tasks);
	json_object_put(simulation->decisions);
}

const struct ssm_interval *simulated_intervals(const struct simulated_core *core, size_t *count)
{
	*count = 0;
	return core->intervals ? ssm_intervals_list(core->intervals, count) : NULL;
}

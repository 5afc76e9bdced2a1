// SPDX-License-Identifier: GPL-2.0-only
#include "plan/simulation.h"

#include <stdlib.h>
#include <string.h>

#include "model/refusal.h"
#include "plan/placement.h"
#include "ssm/core/ssm.h"
#include "ssm/core/table.h"

#define LONGEST_DEFAULT_CYCLE 1000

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
static void wake_task(struct run *run, const struct event *event)
{
	for (size_t i = 0; i < run->nr_live; i++) {
		struct actor *actor = run->live[i];

		if (!actor->task->on_event || strcmp(actor->task->name, event->task.name) != 0)
			continue;
		actor->work += event->work;
		ssm_wake(&actor->scheduled);
	}
}

static int apply_event(struct run *run, size_t index, struct error *error)
{
	const struct event *event = &run->workload->events[index];
	struct actor *actor = &run->actors[run->workload->nr_tasks + index];
	json_object *decision;
	bool accepted;

	if (event->kind == EVENT_WAKE) {
		wake_task(run, event);
		return 0;
	}
	remove_tasks(run, event->kind == EVENT_REMOVE ? event->task.name : NULL);
	if (event->kind == EVENT_REMOVE)
		return 0;
	accepted = !(event->kind == EVENT_ADD ? add_task : submit_job)(run, actor, error);
	if (!accepted && error->status != STATUS_REFUSED)
		return located(error, "events[%zu]", event->index);

	decision = json_append_object(run->simulation->decisions);
	json_put_int(decision, "at", event->at);
	json_put_string(decision, "name", event->task.name);
	json_put_bool(decision, "accepted", accepted);
	if (!accepted) {
		json_put_string(decision, "reason", error->message);
		json_put_int(decision, "largest_budget", error->largest_budget);
		if (error->shortest_deadline)
			json_put_int(decision, "shortest_deadline", error->shortest_deadline);
		if (error->nearby_period)
			json_put_int(decision, "nearby_period", error->nearby_period);
		return 0;
	}
	if (event->kind == EVENT_ADD)
		json_put_int(decision, "first_release", (int64_t)actor->scheduled.first_release);
	run->live[run->nr_live++] = actor;
	life_of(run, actor)->from = actor->scheduled.first_release;
	life_of(run, actor)->until = SSM_NEVER;
	return 0;
}

static void run_slot(struct run *run)
{
	u64 first = run->simulation->span.first;

	for (size_t i = 0; i < run->simulation->nr_cores; i++) {
		struct simulated_core *simulated = &run->simulation->cores[i];
		struct ssm_core *core = ssm_core(run->ssm, simulated->cpu);
		u64 until;
		struct actor *actor = (struct actor *)ssm_take(core, run->slot, false, &until);

		if (run->slot >= first)
			simulated->timeline[run->slot - first] =
				actor ? (u32)(actor - run->actors) : SLOT_IDLE;
		if (actor && actor->task->actual && ssm_job_progress(core) >= actor->task->actual)
			ssm_job_done(core);
		if (actor && actor->work && !--actor->work)
			ssm_sleep(&actor->scheduled, NULL);
	}
}

static size_t default_length(const struct workload *workload)
{
	u32 cycle = 1;
	u64 end = 0;

	if (workload->platform.housekeeping_budget)
		cycle = workload->platform.housekeeping_period;
	for (size_t i = 0; i < workload->nr_tasks; i++)
		cycle = ssm_extend_cycle(cycle, workload->tasks[i].period);
	if (!cycle || cycle > LONGEST_DEFAULT_CYCLE)
		cycle = LONGEST_DEFAULT_CYCLE;
	for (size_t i = 0; i < workload->nr_events; i++) {
		const struct event *event = &workload->events[i];
		u64 shown = event->kind == EVENT_JOB  ? event->task.jobs->deadline :
			    event->kind == EVENT_WAKE ? (u64)event->work + cycle :
							2ULL * event->task.period;

		end = ssm_max(end, event->at + ssm_min(ssm_max(shown, 1), LONGEST_DEFAULT_CYCLE));
	}
	return ssm_round_up(ssm_max(end, 1), cycle);
}

static int create_schedule(struct run *run, struct error *error)
{
	const struct platform *platform = &run->workload->platform;
	u32 cores[SSM_MAX_CORES];
	struct ssm_config config = { cores, 0, platform->housekeeping_budget,
				     platform->housekeeping_period, .first_slot = run->slot };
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
	size_t event = 0;

	if (create_schedule(run, error) || admit_table(run, error))
		return -1;
	for (size_t i = 0; i < simulation->nr_cores; i++) {
		struct simulated_core *core = &simulation->cores[i];

		core->table = ssm_core_table(ssm_core(run->ssm, core->cpu));
		core->timeline = allocate(simulation->span.nr_slots, sizeof(*core->timeline));
	}
	for (; run->slot < simulation->span.first + simulation->span.nr_slots; run->slot++) {
		for (; event < workload->nr_events && workload->events[event].at == run->slot;
		     event++) {
			if (apply_event(run, event, error))
				return -1;
		}
		run_slot(run);
	}
	return 0;
}

int simulate(struct workload *workload, struct span span, struct simulation *simulation,
	     struct error *error)
{
	size_t nr_cores = cpus_count(&workload->platform.cores);
	size_t nr_tasks = workload->nr_tasks + workload->nr_events;
	struct actor *actors AUTO_FREE = allocate(nr_tasks, sizeof(*actors));
	struct actor **live AUTO_FREE = allocate(nr_tasks, sizeof(struct actor *));
	struct run run = { workload, simulation, NULL, actors, 0, live, span.first - span.run_up };
	int result;

	span.nr_slots = span.nr_slots ?: default_length(workload);
	*simulation = (struct simulation){
		.span = span,
		.nr_cores = nr_cores,
		.cores = allocate(nr_cores, sizeof(struct simulated_core)),
		.nr_tasks = nr_tasks,
		.tasks = allocate(nr_tasks, sizeof(struct simulated_task)),
		.decisions = json_object_new_array(),
	};
	if (simulation->span.nr_slots > MAX_TIMELINE_ENTRIES / nr_cores)
		return invalid(error,
			       "%zu slots on %zu cores is above the limit; use --slots %zu or less",
			       simulation->span.nr_slots, nr_cores,
			       MAX_TIMELINE_ENTRIES / nr_cores);
	for (size_t i = 0; i < nr_tasks; i++) {
		actors[i].task = i < workload->nr_tasks ?
					 &workload->tasks[i] :
					 &workload->events[i - workload->nr_tasks].task;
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
		ssm_table_destroy(simulation->cores[i].table);
		free(simulation->cores[i].timeline);
	}
	free(simulation->cores);
	free(simulation->tasks);
	json_object_put(simulation->decisions);
}

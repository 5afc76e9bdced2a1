// SPDX-License-Identifier: GPL-2.0-only
/*
 * Seeded random operations on the core, each answer held against the oracle.
 * TT_VM_OPERATIONS sets how many.
 */
#include <stdio.h>
#include <stdlib.h>

#include "oracle.h"
#include "unit.h"

#include "ssm/core/internal.h"

#define MAX_TASKS ORACLE_MAX_TASKS
#define MAX_JOBS 3
#define MAX_CORES 3
#define OPERATIONS_PER_SEED 200
#define MAX_TOKENS 8
#define MAX_UNCHECKED_SLOTS 4096

static const u32 periods[] = { 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 24, 30, 40, 60, 120 };

struct given {
	int task;
	bool finishes;
};

/* Sets of tasks, as bits. */
struct wakefulness {
	u32 slept; /* since the last slot, perhaps only for a moment */
	u32 awake;
};

static struct world {
	struct ssm *ssm;
	struct oracle oracle;
	u32 nr_cores;
	bool racing; /* slots pass in the middle of changes */
	bool with_events;
	u32 finish_percent;
	u32 restless_percent;
	struct wakefulness latest;
	struct ssm_task tasks[MAX_TASKS];
	bool live[MAX_TASKS];
	/* Slots that the core has run and the oracle has yet to see. */
	u64 slot;
	size_t nr_unchecked;
	struct given unchecked[MAX_UNCHECKED_SLOTS][MAX_CORES];
	struct wakefulness before_unchecked[MAX_UNCHECKED_SLOTS];
} world;

/* So that a run which never met a kind of case cannot pass. */
static struct tally {
	long admitted, delayed, refused, jobs, jobs_refused, far_jobs, bursts, removed, switched,
		switches_refused, early_finishes, full_cores, raced, on_event, event_slots,
		event_updates;
} tally;

struct draft {
	size_t count;
	int tasks[MAX_TASKS];
	struct ssm_request requests[MAX_TASKS];
	struct ssm_job_spec jobs[MAX_TASKS][MAX_JOBS];
	bool pauses; /* the switch has ended its servers a period before its start */
};

static void toss_and_turn(void)
{
	for (int task = 0; task < MAX_TASKS; task++) {
		if (random_in(1, 100) > world.restless_percent)
			continue;
		if (random_in(0, 1)) {
			ssm_sleep(&world.tasks[task]);
			world.latest.slept |= 1U << task;
			world.latest.awake &= ~(1U << task);
		}
		if (random_in(0, 1)) {
			ssm_wake(&world.tasks[task]);
			world.latest.awake |= 1U << task;
		}
	}
}

static void tell_oracle(struct wakefulness wakefulness)
{
	for (int task = 0; task < MAX_TASKS; task++) {
		if (wakefulness.slept >> task & 1)
			oracle_sleep(&world.oracle, task);
		world.oracle.awake[task] = wakefulness.awake >> task & 1;
	}
}

static void run_slot(void)
{
	world.before_unchecked[world.nr_unchecked] = world.latest;
	world.latest.slept = 0;
	for (u32 cpu = 0; cpu < world.nr_cores; cpu++) {
		struct ssm_core *core = ssm_core(world.ssm, cpu);
		u64 until;
		struct ssm_task *task = ssm_take(core, world.slot, false, &until);
		bool finishes = task && !task->served && random_in(1, 100) <= world.finish_percent;

		if (finishes)
			ssm_job_done(core);
		if (random_in(0, 1))
			ssm_decide(core);
		tally.early_finishes += finishes;
		tally.event_slots += task && task->on_event;
		world.unchecked[world.nr_unchecked][cpu] =
			(struct given){ task ? (int)(task - world.tasks) : HOUSEKEEPING, finishes };
	}
	world.slot++;
	world.nr_unchecked++;
	if (world.with_events)
		toss_and_turn();
}

static void sometimes_run_slot(void)
{
	if (world.nr_unchecked < MAX_UNCHECKED_SLOTS && !random_in(0, 12)) {
		run_slot();
		tally.raced++;
	}
}

static void check_slots(void)
{
	for (size_t i = 0; i < world.nr_unchecked; i++) {
		tell_oracle(world.before_unchecked[i]);
		oracle_begin_slot(&world.oracle);
		for (u32 cpu = 0; cpu < world.nr_cores; cpu++)
			assert_true(oracle_give(&world.oracle, (int)cpu,
						world.unchecked[i][cpu].task,
						world.unchecked[i][cpu].finishes));
		assert_true(oracle_end_slot(&world.oracle));
	}
	world.nr_unchecked = 0;
	tell_oracle(world.latest);
	world.latest.slept = 0;
	for (int task = 0; task < MAX_TASKS; task++) {
		if (world.live[task] && ssm_task_reap(&world.tasks[task])) {
			ssm_remove(world.ssm, &world.tasks[task]);
			world.live[task] = false;
			oracle_remove(&world.oracle, task);
		}
	}
}

static int pick_task(bool live, const struct draft *draft)
{
	int first = (int)random_in(0, MAX_TASKS - 1);

	for (int i = 0; i < MAX_TASKS; i++) {
		int task = (first + i) % MAX_TASKS;
		bool drafted = false;

		for (size_t j = 0; j < draft->count; j++)
			drafted |= draft->tasks[j] == task;
		if (world.live[task] == live && !drafted)
			return task;
	}
	return -1;
}

static struct ssm_request *draft_task(struct draft *draft, int task)
{
	if (!world.live[task]) {
		ssm_task_init(&world.tasks[task]);
		if (world.latest.awake >> task & 1)
			ssm_wake(&world.tasks[task]);
	}
	draft->tasks[draft->count] = task;
	draft->requests[draft->count] =
		(struct ssm_request){ &world.tasks[task], { .jobs = draft->jobs[draft->count] } };
	return &draft->requests[draft->count++];
}

static void draft_periodic(struct draft *draft, int task)
{
	struct ssm_job_spec *jobs = draft->jobs[draft->count];
	struct ssm_task_spec *spec = &draft_task(draft, task)->spec;
	u32 most_jobs = random_in(0, 3) ? 1 : MAX_JOBS, free_from = 0;
	bool whole_period = most_jobs == 1 && random_in(0, 1);

	spec->period = periods[random_in(0, COUNT(periods) - 1)];
	spec->on_event = world.with_events && !random_in(0, 2);
	if (spec->on_event) {
		spec->nr_jobs = 1;
		jobs->core = random_in(0, world.nr_cores - 1);
		jobs->deadline = random_in(1, spec->period);
		jobs->budget = random_in(1, (u32)ssm_min((jobs->deadline + 1) / 2, MAX_TOKENS));
		return;
	}
	while (spec->nr_jobs < most_jobs && free_from < spec->period) {
		struct ssm_job_spec *job = &jobs[spec->nr_jobs++];

		job->core = random_in(0, world.nr_cores - 1);
		job->offset = whole_period ? 0 : random_in(free_from, spec->period - 1);
		job->deadline = whole_period ? spec->period :
					       random_in(1, spec->period - job->offset);
		job->budget =
			random_in(1, random_in(0, 2) ? (job->deadline + 2) / 3 : job->deadline);
		free_from = job->offset + job->deadline;
	}
}

/* The oracle as it would be with the draft's jobs from @start on, and no budget above @cap. */
static struct oracle with_draft(const struct draft *draft, long start, bool replacing, long cap)
{
	struct oracle oracle = world.oracle;

	for (size_t i = 0; i < draft->count; i++) {
		const struct ssm_task_spec *spec = &draft->requests[i].spec;
		long period = spec->period;

		for (int j = 0; replacing && j < oracle.count; j++) {
			struct stream *old = &oracle.streams[j];

			if (old->task == draft->tasks[i] && old->until == ORACLE_FOREVER)
				old->until = !old->is_token ?
						     start :
						     start + 1 -
							     (draft->pauses ? old->period :
									      old->deadline);
		}
		for (long j = 0; spec->on_event && j < spec->jobs->budget && j < cap; j++)
			oracle_add(&oracle,
				   (struct stream){ draft->tasks[i], (int)spec->jobs->core, period,
						    0, spec->jobs->deadline, 1, start,
						    ORACLE_FOREVER, .is_token = true });
		if (spec->on_event)
			continue;
		for (const struct ssm_job_spec *job = spec->jobs; job < spec->jobs + spec->nr_jobs;
		     job++)
			oracle_add(&oracle,
				   (struct stream){
					   draft->tasks[i], (int)job->core, period, job->offset,
					   job->deadline, job->budget < cap ? job->budget : cap,
					   replacing ? (start + period - 1) / period * period :
						       start,
					   .until = period ? ORACLE_FOREVER : start + 1 });
	}
	return oracle;
}

static bool is_safe_with(const struct draft *draft, long start, long cap)
{
	struct oracle oracle = with_draft(draft, start, false, cap);

	return oracle_is_safe(&oracle);
}

static bool is_feasible_with(const struct draft *draft, bool replacing, long cap)
{
	struct oracle oracle = with_draft(draft, world.oracle.now, replacing, cap);

	return oracle_is_feasible(&oracle);
}

static enum ssm_result ask(typeof(ssm_admit) change, struct draft *draft, struct ssm_answer *answer)
{
	enum ssm_result result;

	on_breathe = world.racing ? sometimes_run_slot : NULL;
	result = change(world.ssm, draft->requests, draft->count, false, answer);
	on_breathe = NULL;
	assert_in_range(result, SSM_OK, SSM_REFUSED);
	return result;
}

static void commit(const struct draft *draft, const struct ssm_answer *answer, bool replacing)
{
	world.oracle = with_draft(draft, (long)answer->start, replacing, ORACLE_FOREVER);
	for (size_t i = 0; i < draft->count; i++) {
		tally.on_event += draft->requests[i].spec.on_event;
		tally.event_updates += draft->requests[i].spec.on_event &&
				       world.live[draft->tasks[i]];
		world.live[draft->tasks[i]] = true;
	}
}

static long next_release(const struct ssm_task_spec *spec, long slot)
{
	for (;; slot++) {
		for (u32 i = 0; i < spec->nr_jobs; i++) {
			if (spec->on_event || slot % spec->period == spec->jobs[i].offset)
				return slot;
		}
	}
}

static void check_first_release(const struct draft *draft)
{
	const struct ssm_request *request = draft->requests;
	long first = next_release(&request->spec, world.oracle.now), release = first;

	while (!is_safe_with(draft, release, ORACLE_FOREVER))
		release = next_release(&request->spec, release + 1);
	assert_int_equal(request->task->first_release, release);
	tally.delayed += release > first;
}

static void try_admit(void)
{
	struct draft draft = { 0 };
	struct ssm_answer answer;
	bool accepted;

	for (u32 wanted = random_in(0, 4) ? 1 : 3; wanted && pick_task(false, &draft) >= 0;
	     wanted--)
		draft_periodic(&draft, pick_task(false, &draft));
	if (!draft.count || world.oracle.count > ORACLE_MAX_STREAMS / 2)
		return;
	accepted = ask(ssm_admit, &draft, &answer) == SSM_OK;
	assert_int_equal(accepted, is_feasible_with(&draft, false, ORACLE_FOREVER));
	tally.admitted += accepted;
	tally.refused += !accepted;

	if (!accepted && draft.count == 1 && draft.requests->spec.nr_jobs == 1) {
		assert_true(is_feasible_with(&draft, false, answer.refusal.largest_budget));
		assert_false(is_feasible_with(&draft, false, answer.refusal.largest_budget + 1L));
	}
	if (accepted && draft.count == 1 && !world.racing)
		check_first_release(&draft);
	if (accepted)
		commit(&draft, &answer, false);
}

/* A burst must not share its deadline with its task's other jobs, or the oracle mixes them up. */
static bool may_burst(int task, struct ssm_job_spec *job)
{
	bool found = false;

	for (int i = 0; task >= 0 && !world.finish_percent && i < world.oracle.count; i++) {
		const struct stream *stream = &world.oracle.streams[i];

		if (stream->task != task)
			continue;
		if (stream->is_token || stream->until != ORACLE_FOREVER ||
		    (found && (u32)stream->core != job->core))
			return false;
		job->core = (u32)stream->core;
		found = true;
	}
	return found;
}

static bool has_room_for(u32 core, u32 deadline, long budget)
{
	struct oracle oracle = world.oracle;

	oracle_add(&oracle, (struct stream){ HOUSEKEEPING, (int)core, 0, 0, deadline, budget,
					     oracle.now, .until = oracle.now + 1 });
	return oracle_is_safe_awake(&oracle);
}

/* The textbook's sum knows no events. Beside those, the core's answer is tried out. */
static long true_spare(u32 core, u32 deadline)
{
	u32 spare;

	if (!world.with_events)
		return oracle_spare(&world.oracle, (int)core, deadline);
	assert_int_equal(ssm_core_spare(ssm_core(world.ssm, core), deadline, &spare), SSM_OK);
	assert_true(has_room_for(core, deadline, spare) &&
		    !has_room_for(core, deadline, spare + 1L));
	return spare;
}

static void try_submit(void)
{
	struct draft draft = { 0 };
	struct ssm_job_spec *job = draft.jobs[0];
	int task = random_in(0, 3) ? -1 : pick_task(true, &draft);
	bool burst = may_burst(task, job), accepted;
	long now = world.oracle.now, spare;
	struct ssm_answer answer;

	task = burst ? task : pick_task(false, &draft);
	if (task < 0)
		return;
	draft_task(&draft, task)->spec.nr_jobs = 1;
	job->core = burst ? job->core : random_in(0, world.nr_cores - 1);
	job->deadline = random_in(1, random_in(0, 3) ? 30 : 4 * ORACLE_CYCLE);
	/* Mostly at the very edge, where a wrong test would show. */
	spare = true_spare(job->core, job->deadline);
	job->budget = random_in(0, 2) ? (u32)spare + random_in(0, 1) : random_in(1, job->deadline);
	job->budget = (u32)ssm_max(1, ssm_min(job->budget, job->deadline));

	accepted = ask(ssm_submit, &draft, &answer) == SSM_OK;
	if (!world.racing)
		assert_int_equal(accepted, is_safe_with(&draft, now, ORACLE_FOREVER));
	if (!world.racing && !accepted)
		assert_int_equal(answer.refusal.largest_budget, spare);
	if (accepted)
		commit(&draft, &answer, false);
	tally.jobs += accepted;
	tally.jobs_refused += !accepted;
	tally.bursts += accepted && burst;
	tally.far_jobs += accepted && job->deadline > 2 * ORACLE_CYCLE;
}

/* The core makes those changes in place, and test_fine_time.c tries them. */
static bool keeps_its_jobs_or_server(const struct ssm_request *request)
{
	const struct ssm_task *task = request->task;
	struct ssm_job_spec jobs[MAX_JOBS];
	size_t count = ssm_task_jobs(task, jobs, MAX_JOBS);

	if (!count)
		return task->jobs;
	if (!request->spec.nr_jobs || task->on_event != request->spec.on_event)
		return false;
	return jobs->core == request->spec.jobs->core &&
	       (task->on_event || (task->period == request->spec.period &&
				   jobs->budget == request->spec.jobs->budget));
}

static const struct ssm_live_job *some_server(const struct draft *draft)
{
	for (size_t i = 0; i < draft->count; i++) {
		const struct ssm_live_job *live = draft->requests[i].task->served;

		if (live && ssm_is_steady(live) && live->demand.deadline != live->demand.period)
			return live;
	}
	return NULL;
}

static void try_switch(void)
{
	const struct ssm_live_job *server;
	struct draft draft = { 0 };
	struct ssm_answer answer;
	bool accepted, feasible;

	for (u32 wanted = random_in(1, 3); wanted; wanted--) {
		int task = pick_task(random_in(0, 3), &draft);

		if (task < 0 || (world.live[task] && !world.tasks[task].period))
			continue;
		if (world.live[task] && !random_in(0, 2))
			draft_task(&draft, task);
		else
			draft_periodic(&draft, task);
		if (keeps_its_jobs_or_server(&draft.requests[draft.count - 1]))
			return;
	}
	if (!draft.count || world.oracle.count > ORACLE_MAX_STREAMS / 2)
		return;
	feasible = is_feasible_with(&draft, true, ORACLE_FOREVER);
	server = some_server(&draft);
	accepted = ask(ssm_switch, &draft, &answer) == SSM_OK;
	draft.pauses = accepted && server &&
		       server->job.until == answer.start + 1 - server->demand.period;
	if (answer.refusal.reason != SSM_UNSETTLED)
		assert_int_equal(accepted || answer.refusal.reason == SSM_NO_BOUNDARY, feasible);
	if (accepted)
		commit(&draft, &answer, true);
	if (accepted && world.with_events && !world.racing)
		assert_true(oracle_is_safe(&world.oracle));
	tally.switched += accepted;
	tally.switches_refused += !accepted;
}

static void remove_task(int task)
{
	if (task < 0 || !world.live[task])
		return;
	ssm_remove(world.ssm, &world.tasks[task]);
	oracle_remove(&world.oracle, task);
	world.live[task] = false;
	tally.removed++;
}

static void check_spare_capacity(void)
{
	u32 cpu = random_in(0, world.nr_cores - 1), deadline = random_in(1, 3 * ORACLE_CYCLE),
	    spare;
	struct ssm_core_status status;

	assert_int_equal(ssm_core_spare(ssm_core(world.ssm, cpu), deadline, &spare), SSM_OK);
	assert_int_equal(spare, true_spare(cpu, deadline));
	ssm_core_status(ssm_core(world.ssm, cpu), &status);
	tally.full_cores += status.booked == status.cycle;
}

static void operate(void)
{
	u32 choice = random_in(1, 20);

	if (choice <= 8)
		try_admit();
	else if (choice <= 14)
		try_submit();
	else if (choice <= 16)
		try_switch();
	else
		remove_task(pick_task(true, &(struct draft){ 0 }));
	check_slots();
	check_spare_capacity();

	for (u32 slots = random_in(0, 1) * random_in(0, random_in(0, 9) ? 6 : 150); slots; slots--)
		run_slot();
	check_slots();
	check_spare_capacity();
}

static void run_seed(u64 seed, bool racing, bool with_events)
{
	static const u32 cores[MAX_CORES] = { 0, 1, 2 };
	struct ssm_config config = { cores, .housekeeping_period = 20 };

	seed_random(seed);
	world = (struct world){ .racing = racing, .nr_cores = random_in(1, MAX_CORES) };
	world.finish_percent = random_in(0, 1) * random_in(1, 30);
	world.with_events = with_events;
	world.restless_percent = with_events ? random_in(1, 50) : 0;
	config.nr_cores = world.nr_cores;
	config.housekeeping_budget = random_in(0, 1);
	assert_int_equal(ssm_create(&config, &world.ssm), SSM_OK);
	for (int cpu = 0; config.housekeeping_budget && cpu < (int)world.nr_cores; cpu++)
		oracle_add(&world.oracle, (struct stream){ HOUSEKEEPING, cpu, 20, 0, 20, 1,
							   .until = ORACLE_FOREVER });

	for (int i = 0; i < OPERATIONS_PER_SEED; i++)
		operate();
	assert_true(oracle_is_safe(&world.oracle));
	for (int task = 0; task < MAX_TASKS; task++)
		remove_task(task);
	ssm_destroy(world.ssm);
}

static void run_seeds(bool racing, bool with_events)
{
	const char *asked = getenv("TT_VM_OPERATIONS");
	long operations = asked ? strtol(asked, NULL, 10) : 20000;

	/* The oracle then has to try each slot as a start. */
	operations /= with_events ? 10 : 1;
	tally = (struct tally){ 0 };
	for (long seed = 1; seed <= operations / OPERATIONS_PER_SEED; seed++)
		run_seed((u64)seed, racing, with_events);
	printf("%ld operations: %ld admitted (%ld with a later first release), %ld refused; %ld jobs (%ld bursts, %ld due cycles away), %ld refused; %ld switches, %ld refused; %ld removals; %ld early finishes; %ld looks at a full core; %ld slots during changes\n",
	       operations, tally.admitted, tally.delayed, tally.refused, tally.jobs, tally.bursts,
	       tally.far_jobs, tally.jobs_refused, tally.switched, tally.switches_refused,
	       tally.removed, tally.early_finishes, tally.full_cores, tally.raced);
	if (with_events) {
		printf("%ld event-triggered tasks, %ld by an update, had %ld slots\n",
		       tally.on_event, tally.event_updates, tally.event_slots);
		assert_true(tally.event_updates && tally.event_slots);
	}
	assert_true(tally.admitted && tally.refused && tally.jobs && tally.jobs_refused &&
		    tally.bursts && tally.far_jobs && tally.switched && tally.switches_refused &&
		    tally.early_finishes && tally.full_cores);
	assert_true(racing ? tally.raced : tally.delayed);
}

static void every_answer_is_the_oracles(void **state)
{
	run_seeds(false, false);
}

static void no_deadline_is_missed_when_slots_pass_during_changes(void **state)
{
	run_seeds(true, false);
}

static void beside_events_every_answer_is_the_oracles(void **state)
{
	run_seeds(false, true);
}

static void beside_events_no_deadline_is_missed_when_slots_pass_during_changes(void **state)
{
	run_seeds(true, true);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_answer_is_the_oracles),
		cmocka_unit_test(no_deadline_is_missed_when_slots_pass_during_changes),
		cmocka_unit_test(beside_events_every_answer_is_the_oracles),
		cmocka_unit_test(
			beside_events_no_deadline_is_missed_when_slots_pass_during_changes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

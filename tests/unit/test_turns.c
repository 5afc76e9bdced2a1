// SPDX-License-Identifier: GPL-2.0-only
/*
 * One schedule, however it is driven. The same random changes go to a core that is asked in
 * every slot, as the simulator's is, and to two that are asked only when a turn ends: one
 * with a central manager and one that decides for itself.
 */
#include <stdio.h>

#include "unit.h"

#define NR_TASKS 6
#define SEEDS 300
#define OPERATIONS 100

enum mode { EVERY_SLOT, CENTRAL, LOCAL, NR_MODES };

static struct host {
	struct ssm *ssm;
	struct ssm_core *core;
	struct ssm_task tasks[NR_TASKS];
	struct ssm_task *running;
	u64 until;
	bool ask_again;
	long interrupts;
	long needless;
} hosts[NR_MODES];

static u64 slot;

#define for_each_host(host) for (struct host *host = hosts; (host) < hosts + NR_MODES; (host)++)

static u64 read_clock(void)
{
	return slot;
}

/* Slots for which the CPU that makes a change stands still, just before it tells the core. */
static u64 next_stall;

/* Each host's core has the number of its mode. */
static void cut_short(u32 core)
{
	slot += next_stall;
	next_stall = 0;
	hosts[core].ask_again = true;
}

static void ask(struct host *host)
{
	host->running = ssm_take(host->core, slot, false, &host->until);
	host->ask_again = false;
	assert_true(host->until > slot);
	if (host == &hosts[LOCAL] && !host->running)
		ssm_decide(host->core);
}

static void create(u32 housekeeping_period, u64 first_slot)
{
	slot = first_slot - 1;
	for (u32 mode = 0; mode < NR_MODES; mode++) {
		struct ssm_config config = { &mode,
					     1,
					     housekeeping_period != 0,
					     housekeeping_period,
					     first_slot,
					     .clock = mode == EVERY_SLOT ? NULL : read_clock,
					     .turn_cut_short = cut_short };

		hosts[mode] = (struct host){ .until = first_slot };
		assert_int_equal(ssm_create(&config, &hosts[mode].ssm), SSM_OK);
		hosts[mode].core = ssm_core(hosts[mode].ssm, mode);
	}
}

static void remove_task(u32 index)
{
	for_each_host(host) {
		ssm_remove(host->ssm, &host->tasks[index]);
		if (host->running == &host->tasks[index])
			host->running = NULL;
		host->tasks[index] = (struct ssm_task){ 0 };
	}
}

static int destroy(void **state)
{
	for (u32 index = 0; index < NR_TASKS; index++)
		remove_task(index);
	for_each_host(host) {
		ssm_destroy(host->ssm);
		host->ssm = NULL;
	}
	return 0;
}

static long running_on(const struct host *host)
{
	return host->running ? host->running - host->tasks : -1;
}

static void next_slot(void)
{
	for_each_host(host) {
		if (host->ask_again)
			ask(host);
	}
	ssm_decide(hosts[CENTRAL].core);
	slot++;
	for_each_host(host) {
		const struct ssm_task *before = host->running;

		if (host == &hosts[EVERY_SLOT] || slot >= host->until) {
			ask(host);
			host->interrupts++;
			host->needless += host->running == before;
		}
		assert_int_equal(running_on(host), running_on(hosts));
	}
}

static void finish_job(void)
{
	for_each_host(host) {
		host->until = ssm_job_done(host->core);
		host->running = NULL;
	}
	ssm_decide(hosts[LOCAL].core);
}

static enum ssm_result change(typeof(ssm_admit) call, u32 index, u32 period,
			      struct ssm_job_spec job, bool background)
{
	enum ssm_result results[NR_MODES];
	struct ssm_answer answers[NR_MODES] = { { 0 } };

	for (job.core = 0; job.core < NR_MODES; job.core++) {
		struct host *host = &hosts[job.core];
		struct ssm_request request = { &host->tasks[index], { period, 1, .jobs = &job } };

		if (!request.task->jobs)
			request.task->background = background;
		results[job.core] = call(host->ssm, &request, 1, false, &answers[job.core]);
		assert_int_equal(results[job.core], results[0]);
		assert_int_equal(answers[job.core].start, answers[0].start);
	}
	return results[0];
}

static void operate(void)
{
	static const u32 periods[] = { 1, 2, 3, 4, 6, 10, 12, 20, 60, 120 };
	u32 period = periods[random_in(0, COUNT(periods) - 1)], choice = random_in(1, 10);
	u32 index = random_in(0, NR_TASKS - 1), offset = random_in(0, 1) * random_in(0, period - 1);
	struct ssm_job_spec job = { 0, offset, period - offset, random_in(1, period - offset) };
	bool background = !random_in(0, 3);

	if (choice <= 3)
		change(ssm_admit, index, period, job, background);
	else if (choice == 4)
		change(ssm_switch, index, period, job, background);
	else if (choice == 5)
		change(ssm_submit, index, 0, (struct ssm_job_spec){ 0, 0, period, job.budget },
		       false);
	else if (choice == 6 && hosts->running)
		finish_job();
	else if (choice > 6)
		remove_task(index);
}

static void compare_counters(void)
{
	struct ssm_core_status status;

	for_each_host(host) {
		ssm_core_status(host->core, &status);
		assert_int_equal(status.slots_missed, 0);
		assert_int_equal(ssm_job_progress(host->core), ssm_job_progress(hosts->core));
		for (u32 i = 0; i < NR_TASKS; i++) {
			assert_int_equal(host->tasks[i].slots_given.value,
					 hosts->tasks[i].slots_given.value);
			assert_int_equal(host->tasks[i].overruns.value,
					 hosts->tasks[i].overruns.value);
		}
	}
}

static void every_mode_gives_the_same_schedule(void **state)
{
	long slots = 0, interrupts = 0;

	for (u64 seed = 1; seed <= SEEDS; seed++) {
		seed_random(seed);
		/* As late as slots of 100 us that count from 1970. */
		create(20 * random_in(0, 1), 1 + random_in(0, 1) * (18000000000000ULL + seed));
		for (int i = 0; i < OPERATIONS; i++) {
			for (u32 left = random_in(1, random_in(0, 4) ? 4 : 300); left; left--)
				next_slot();
			if (!random_in(0, 3))
				compare_counters();
			operate();
		}
		slots += hosts[EVERY_SLOT].interrupts;
		interrupts += hosts[LOCAL].interrupts;
		destroy(NULL);
	}
	printf("%ld slots, of which %ld began with an interrupt\n", slots, interrupts);
	assert_in_range(interrupts, slots / 20, slots / 2);
}

static void admit(u32 index, u32 period, u32 offset, u32 budget, bool background)
{
	struct ssm_job_spec job = { 0, offset, period - offset, budget };

	assert_int_equal(change(ssm_admit, index, period, job, background), SSM_OK);
}

static void expect_interrupts(long in_6000_slots)
{
	for (int i = 0; i < 2000; i++)
		next_slot();
	for_each_host(host) {
		host->interrupts = 0;
		host->needless = 0;
	}
	for (int i = 0; i < 6000; i++)
		next_slot();
	for (int mode = CENTRAL; mode <= LOCAL; mode++) {
		assert_int_equal(hosts[mode].interrupts, in_6000_slots);
		assert_int_equal(hosts[mode].needless, 0);
	}
	compare_counters();
}

static void an_empty_core_takes_no_interrupt(void **state)
{
	create(20, 1);
	expect_interrupts(0);
	admit(0, 1000, 0, 1, false);
	expect_interrupts(2L * 6);
}

static void a_task_that_has_every_slot_takes_no_interrupt(void **state)
{
	create(0, 1);
	admit(0, 3, 0, 3, false);
	expect_interrupts(0);
	remove_task(0);
	admit(0, 5, 2, 1, true);
	expect_interrupts(0);
}

static void housekeeping_costs_a_background_task_two_interrupts_a_period(void **state)
{
	create(20, 1);
	admit(0, 2, 0, 1, true);
	expect_interrupts(2 * 6000 / 20);
}

static void a_turn_ends_with_an_aperiodic_job_that_would_go_on_in_the_background(void **state)
{
	create(0, 1);
	change(ssm_submit, 0, 0, (struct ssm_job_spec){ 0, 0, 5, 3 }, true);
	for (int i = 0; i < 4; i++)
		next_slot();
	assert_int_equal(hosts[CENTRAL].interrupts, 2);
	assert_int_equal(hosts[LOCAL].interrupts, 2);
}

static void the_central_manager_leaves_a_core_nothing_to_decide(void **state)
{
	struct ssm_core_status before, after;

	create(20, 1);
	admit(0, 10, 0, 3, false);
	admit(1, 4, 1, 1, false);
	next_slot();
	ssm_core_status(hosts[CENTRAL].core, &before);
	for (int i = 0; i < 1000; i++)
		next_slot();
	ssm_core_status(hosts[CENTRAL].core, &after);
	assert_int_equal(after.late_decisions, before.late_decisions);
}

static void expect_a_whole_job(struct host *host)
{
	struct ssm_job_spec job = { (u32)(host - hosts), 0, 3, 3 };
	struct ssm_request request = { host->tasks, { 0, 1, .jobs = &job } };
	struct ssm_answer answer;

	assert_int_equal(ssm_submit(host->ssm, &request, 1, false, &answer), SSM_OK);
	assert_true(answer.start > slot);
	for (; slot <= answer.start + job.budget; slot++) {
		if (host->ask_again || slot >= host->until)
			ask(host);
		assert_int_equal(host->running != NULL,
				 slot >= answer.start && slot < answer.start + job.budget);
	}
	assert_int_equal(host->tasks->slots_missed.value, 0);
}

static void a_change_that_stalls_starts_after_the_stall(void **state)
{
	create(0, 1);
	next_slot();
	next_stall = 2;
	expect_a_whole_job(&hosts[LOCAL]);
	assert_int_equal(next_stall, 0);
}

static void a_core_that_stands_still_gets_no_job_in_its_past(void **state)
{
	create(0, 1);
	admit(1, 100, 0, 1, false);
	while (hosts[CENTRAL].running != &hosts[CENTRAL].tasks[1])
		next_slot();
	slot += 5;
	expect_a_whole_job(&hosts[CENTRAL]);
}

#define TEST(name) cmocka_unit_test_teardown(name, destroy)

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_mode_gives_the_same_schedule),
		TEST(an_empty_core_takes_no_interrupt),
		TEST(a_task_that_has_every_slot_takes_no_interrupt),
		TEST(housekeeping_costs_a_background_task_two_interrupts_a_period),
		TEST(a_turn_ends_with_an_aperiodic_job_that_would_go_on_in_the_background),
		TEST(the_central_manager_leaves_a_core_nothing_to_decide),
		TEST(a_change_that_stalls_starts_after_the_stall),
		TEST(a_core_that_stands_still_gets_no_job_in_its_past),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

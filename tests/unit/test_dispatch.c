// SPDX-License-Identifier: GPL-2.0-only
/* The per-slot path when things are late, finish early or overrun, and the core's limits. */
#include <string.h>

#include "unit.h"

#define CPU 5

static struct ssm *ssm;
static struct ssm_core *core;
static struct ssm_task tasks[4];
static int events[SSM_NOTICE_LATE_DECISION + 1];
static u64 slot, until;

static void count_event(enum ssm_notice_kind kind, struct ssm_task *task, u32 cpu, u64 when,
			u32 nr_slots)
{
	events[kind]++;
}

static void create(u32 housekeeping_period)
{
	struct ssm_config config = { (u32[]){ CPU }, 1, housekeeping_period != 0,
				     housekeeping_period, .notify = count_event };

	memset(tasks, 0, sizeof(tasks));
	memset(events, 0, sizeof(events));
	slot = 0;
	assert_int_equal(ssm_create(&config, &ssm), SSM_OK);
	core = ssm_core(ssm, CPU);
}

static int destroy(void **state)
{
	for (size_t i = 0; i < COUNT(tasks); i++)
		ssm_remove(ssm, &tasks[i]);
	ssm_destroy(ssm);
	return 0;
}

static struct ssm_answer answer;

static enum ssm_result try_admit(char letter, u32 period, u32 offset, u32 deadline, u32 budget)
{
	struct ssm_job_spec job = { CPU, offset, deadline, budget };
	struct ssm_request request = { &tasks[letter - 'a'], { period, 1, .jobs = &job } };

	return (period ? ssm_admit : ssm_submit)(ssm, &request, 1, false, &answer);
}

#define admit(...) assert_int_equal(try_admit(__VA_ARGS__), SSM_OK)

static char letter_of(const struct ssm_task *task)
{
	return (char)(task ? 'a' + (task - tasks) : '.');
}

/* A capital letter finishes its job in that slot. */
static void expect(const char *timeline)
{
	for (; *timeline; timeline++) {
		bool finishes = *timeline >= 'A' && *timeline <= 'Z';

		assert_int_equal(letter_of(ssm_take(core, slot++, false, &until)),
				 finishes ? *timeline - 'A' + 'a' : *timeline);
		if (finishes)
			ssm_job_done(core);
	}
}

static struct ssm_core_status status(void)
{
	struct ssm_core_status result;

	ssm_core_status(core, &result);
	return result;
}

static void a_late_manager_is_counted_and_costs_no_slot(void **state)
{
	create(0);
	admit('a', 4, 0, 4, 2);
	ssm_decide(core);
	expect("a");
	assert_int_equal(status().late_decisions, 0);
	/* The admission has decided the first few turns. */
	expect("a..aa..");
	assert_int_equal(status().late_decisions, 0);
	expect("aa..a");
	assert_int_equal(status().late_decisions, 3);
	ssm_decide(core);
	expect("a.");
	assert_int_equal(status().late_decisions, 3);
	assert_int_equal(status().slots_missed, 0);
}

static void slots_slept_through_are_misses_and_go_to_nobody_else(void **state)
{
	create(0);
	admit('a', 6, 0, 2, 2);
	admit('b', 6, 2, 2, 2);
	expect("a");
	slot = 3;
	expect("b..");
	assert_int_equal(tasks[0].slots_missed.value, 0);
	assert_int_equal(tasks[1].slots_missed.value, 1);
	slot = 9;
	expect("b..aa");
	assert_int_equal(tasks[0].slots_missed.value, 2);
	assert_int_equal(events[SSM_NOTICE_MISS], 4);
}

static void a_decision_is_used_only_in_its_own_slot(void **state)
{
	create(0);
	admit('a', 2, 1, 1, 1);
	ssm_decide(core);
	expect(".a");
}

static void a_slot_that_is_mostly_gone_is_given_and_counted(void **state)
{
	create(0);
	admit('a', 1, 0, 1, 1);
	assert_ptr_equal(ssm_take(core, 0, true, &until), tasks);
	assert_int_equal(tasks->slots_missed.value, 1);
}

static void a_long_stall_is_worked_off_in_bounded_steps(void **state)
{
	create(0);
	admit('a', 1, 0, 1, 1);
	slot = 1000;
	expect("...aa");
	assert_int_equal(tasks->slots_missed.value, 1003);
}

static void finishing_early_gives_the_slots_to_the_next_job(void **state)
{
	create(0);
	admit('a', 8, 0, 8, 4);
	admit('b', 8, 0, 8, 2);
	expect("aAbb....aaaabb..");
}

static void finishing_takes_back_what_was_decided_ahead(void **state)
{
	create(0);
	admit('a', 3, 0, 3, 2);
	admit('b', 3, 0, 3, 1);
	expect("a");
	ssm_decide(core);
	ssm_job_done(core);
	expect("b.aab");
}

static void only_a_task_that_reports_completion_overruns(void **state)
{
	create(0);
	ssm_expect_completion(tasks, true);
	admit('a', 5, 0, 5, 2);
	admit('b', 5, 0, 5, 2);
	expect("aAbb.aabb.Abb..");
	assert_int_equal(tasks[0].overruns.value, 1);
	assert_int_equal(tasks[1].overruns.value, 0);
	assert_int_equal(events[SSM_NOTICE_OVERRUN], 1);
}

static void background_tasks_share_what_housekeeping_leaves(void **state)
{
	create(8);
	tasks[0].background = true;
	tasks[1].background = true;
	admit('a', 8, 0, 8, 1);
	admit('b', 8, 0, 8, 1);
	admit('c', 8, 5, 1, 1);
	expect("ab.abcabab.abcab");
	ssm_remove(ssm, &tasks[0]);
	expect("b.bbbcbb");
}

static void a_removed_task_loses_the_slot_that_was_decided_for_it(void **state)
{
	create(0);
	admit('a', 1, 0, 1, 1);
	ssm_decide(core);
	ssm_remove(ssm, tasks);
	expect("..");
}

static void an_aperiodic_task_is_spent_after_its_last_slot(void **state)
{
	create(0);
	admit('a', 0, 0, 5, 2);
	expect("aa");
	assert_false(ssm_task_reap(tasks));
	expect(".");
	assert_int_equal(events[SSM_NOTICE_ENDED], 1);
	assert_true(ssm_task_reap(tasks));
}

static void numbers_that_break_the_rules_are_invalid(void **state)
{
	create(0);
	assert_int_equal(try_admit('a', 10, 0, 10, 0), SSM_INVALID);
	assert_int_equal(try_admit('a', 10, 0, 4, 5), SSM_INVALID);
	assert_int_equal(try_admit('a', 10, 7, 4, 1), SSM_INVALID);
	assert_int_equal(try_admit('a', 10, ~0U, 2, 1), SSM_INVALID);
	assert_int_equal(try_admit('a', 0, 0, SSM_MAX_DEADLINE + 1, 1), SSM_INVALID);
	expect("..");
}

static void running_out_of_memory_anywhere_changes_nothing(void **state)
{
	create(4);
	admit('a', 4, 1, 2, 1);
	for (u32 period = 0; period <= 4; period += 4) {
		long failures = 0;

		for (;;) {
			failing_allocation = ++failures;
			if (try_admit(period ? 'c' : 'b', period, 0, 3, 1) == SSM_OK)
				break;
			assert_int_equal(status().booked, 2);
			expect(".a..");
		}
		failing_allocation = 0;
		assert_true(failures > 3);
		expect(period ? "ca.." : "ba..");
	}
}

static void take_a_slot(void)
{
	ssm_take(core, slot++, false, &until);
}

static void a_dry_run_finds_the_true_start_though_slots_pass(void **state)
{
	struct ssm_request request = { &tasks[1],
				       { 5, 1, .jobs = &(struct ssm_job_spec){ CPU, 0, 5, 2 } } };

	create(0);
	admit('a', 0, 0, 100000, 100000);
	on_breathe = take_a_slot;
	assert_int_equal(ssm_admit(ssm, &request, 1, true, &answer), SSM_OK);
	on_breathe = NULL;
	assert_in_range(answer.start, 99996, 100000);
}

#define TEST(name) cmocka_unit_test_teardown(name, destroy)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_late_manager_is_counted_and_costs_no_slot),
		TEST(slots_slept_through_are_misses_and_go_to_nobody_else),
		TEST(a_decision_is_used_only_in_its_own_slot),
		TEST(a_slot_that_is_mostly_gone_is_given_and_counted),
		TEST(a_long_stall_is_worked_off_in_bounded_steps),
		TEST(finishing_early_gives_the_slots_to_the_next_job),
		TEST(finishing_takes_back_what_was_decided_ahead),
		TEST(only_a_task_that_reports_completion_overruns),
		TEST(background_tasks_share_what_housekeeping_leaves),
		TEST(a_removed_task_loses_the_slot_that_was_decided_for_it),
		TEST(an_aperiodic_task_is_spent_after_its_last_slot),
		TEST(numbers_that_break_the_rules_are_invalid),
		TEST(a_dry_run_finds_the_true_start_though_slots_pass),
		TEST(running_out_of_memory_anywhere_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

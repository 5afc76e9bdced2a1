// SPDX-License-Identifier: GPL-2.0-only
/* Slots of 1 us: no cost or tolerance shrinks with them, and no change waits for a cycle. */
#include "clocked.h"

#define TIMED(period, deadline, budget) \
	((struct ssm_demand){ period, 0, deadline, budget, .on_event = false })

static long interrupts_in_600_ms(u64 slot_ns)
{
	u32 per_3_ms = (u32)(3000000 / slot_ns);

	host_start(slot_ns, 20 * per_3_ms);
	host.tasks[0].background = true;
	host_admit(0, TIMED(10 * per_3_ms, 10 * per_3_ms, per_3_ms));
	host_admit(1, TIMED(5 * per_3_ms, 2 * per_3_ms, 2 * per_3_ms));
	host_run_to(40ULL * per_3_ms);
	host.interrupts = 0;
	host_run_to(240ULL * per_3_ms);
	host_stop(NULL);
	return host.interrupts;
}

static void a_short_slot_costs_no_further_interrupt(void **state)
{
	assert_int_equal(interrupts_in_600_ms(SHORT_SLOT_NS), interrupts_in_600_ms(3000000));
}

static void background_tasks_take_turns_of_a_millisecond_whatever_the_gaps(void **state)
{
	host_start(SHORT_SLOT_NS, 0);
	host.tasks[0].background = true;
	host.tasks[1].background = true;
	host_admit(0, TIMED(100000, 100000, 10));
	host_admit(1, TIMED(100000, 100000, 10));
	/* It leaves a long gap and a short one in each period. */
	host_admit(2, TIMED(1000, 100, 100));
	host_admit(3, (struct ssm_demand){ 1000, 200, 100, .budget = 100 });
	host.interrupts = 0;
	host.had[0] = 0;
	host.had[1] = 0;
	host_run_to(host.slot + 100000);
	assert_in_range(host.had[0], 39000, 41000);
	assert_in_range(host.had[1], 39000, 41000);
	assert_in_range(host.interrupts, 400, 490);
}

static u64 missed_after_coming_late(u32 budget, u32 late)
{
	host_start(SHORT_SLOT_NS, 0);
	host_admit(0, TIMED(10000, budget, budget));
	host.slot += 1 + late;
	assert_int_equal(host_running() != NULL, late < budget);
	host_stop(NULL);
	return host.tasks->slots_missed.value;
}

static void ordinary_latency_is_no_miss_but_a_job_that_is_skipped_is(void **state)
{
	assert_int_equal(missed_after_coming_late(1000, 50), 0);
	assert_int_equal(missed_after_coming_late(1000, 51), 51);
	assert_int_equal(host.miss_events, 1);
	assert_int_equal(missed_after_coming_late(20, 30), 20);
	assert_int_equal(missed_after_coming_late(3000, 5000), 3000);
	assert_int_equal(host.miss_events, 30);
}

static void window_k_of_a_rate_opens_within_a_slot_of_k_over_the_rate(void **state)
{
	u64 windows = 0;

	host_start(SHORT_SLOT_NS, 60000);
	host_admit(0, (struct ssm_demand){ 208, 0, 20, 20, false, { 1, 3 } });
	host_admit(1, TIMED(7000, 7000, 3000));
	host_run_to(10000 - 1);
	while (host.slot < 1010000 - 1) {
		bool ran = host.running == host.tasks;

		if (host_next_slot() == host.tasks && !ran)
			assert_int_equal(host.slot, (48 + windows++) * 1000000 / 4800);
	}
	assert_int_equal(windows, 4800);
}

static void tasks_with_unrelated_periods_change_within_two_periods(void **state)
{
	struct ssm_demand demands[] = { TIMED(33300, 33300, 5000), TIMED(16700, 16700, 3000),
					TIMED(10000, 10000, 2000), TIMED(7000, 7000, 1000) };
	u64 asked;

	host_start(SHORT_SLOT_NS, 60000);
	assert_int_equal(host_try(ssm_admit, COUNT(demands), demands), SSM_OK);
	host_run_to(123456);
	asked = host.slot;
	for (size_t i = 0; i < COUNT(demands); i++)
		demands[i].budget += 500;
	assert_int_equal(host_try(ssm_switch, COUNT(demands), demands), SSM_OK);
	assert_int_equal(host.answer.pause, 0);
	for (size_t i = 0; i < COUNT(demands); i++)
		assert_in_range(host.tasks[i].first_release, asked, asked + 2ULL * 33300);
	/* No period is left out between the two forms, and none has both. */
	for (u64 period = 18; period < 30; period++) {
		u64 before;

		host_run_to(period * 7000 - 1);
		before = host.had[3];
		host_run_to(period * 7000 + 6999);
		assert_int_equal(host.had[3] - before,
				 period * 7000 < host.tasks[3].first_release ? 1000 : 1500);
	}
}

static void a_full_core_trades_time_between_unrelated_periods(void **state)
{
	struct ssm_demand demands[] = { TIMED(33300, 33300, 29970), TIMED(7010, 7010, 701) };

	host_start(SHORT_SLOT_NS, 0);
	assert_int_equal(host_try(ssm_admit, 2, demands), SSM_OK);
	host_run_to(100000);
	demands[0].budget = 3330;
	demands[1].budget = 6309;
	assert_int_equal(host_try(ssm_switch, 2, demands), SSM_OK);
	assert_in_range(host.answer.start, 100000, 100000 + 3 * 33300);
	host_run_to(500000);
	assert_int_equal(host.miss_events, 0);
}

#define TEST(name) cmocka_unit_test_teardown(name, host_stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_short_slot_costs_no_further_interrupt),
		TEST(background_tasks_take_turns_of_a_millisecond_whatever_the_gaps),
		TEST(ordinary_latency_is_no_miss_but_a_job_that_is_skipped_is),
		TEST(window_k_of_a_rate_opens_within_a_slot_of_k_over_the_rate),
		TEST(tasks_with_unrelated_periods_change_within_two_periods),
		TEST(a_full_core_trades_time_between_unrelated_periods),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0-only
/* Forecasts and spare capacity, with unrelated periods and with fractions. */
#include <stdio.h>

#include "random_demands.h"
#include "ssm/core/outlook.h"

#define EFFORT (&(u64){ SSM_MAX_EFFORT })

static void forecast_of(struct ssm_forecast *forecast, const struct set *set, u64 now)
{
	assert_true(ssm_forecast_init(forecast, set->count + 1));
	forecast->now = now;
	for (size_t i = 0; i < set->count; i++) {
		struct ssm_job job = { 0 };

		ssm_job_init(&job, &set->demands[i], now, i);
		ssm_forecast_add(forecast, &job);
	}
}

static u64 least_slack_by_counting(const struct set *set, u64 now, u64 from, u64 last)
{
	u64 least = ~0ULL, needed = 0, number[MAX_DEMANDS];

	for (size_t i = 0; i < set->count; i++)
		number[i] = first_number_from(&set->demands[i], now);
	for (u64 slot = now; slot <= last; slot++) {
		for (size_t i = 0; i < set->count; i++) {
			const struct ssm_demand *job = &set->demands[i];
			bool is_due = release_of(job, number[i]) + job->deadline == slot;

			needed += is_due ? job->budget : 0;
			number[i] += is_due;
		}
		if (slot >= from && slot - now - needed < least)
			least = slot - now - needed;
	}
	return least;
}

static void spare_capacity_agrees_with_counting(void **state)
{
	seed_random(5);
	for (int i = 0; i < 600; i++) {
		u64 now = FAR_SLOT + random_in(0, 9999), expected;
		u32 deadline = random_in(1, 300), spare, cpu = 0;
		struct ssm_config config = { &cpu, 1, .first_slot = now };
		struct ssm_task tasks[MAX_DEMANDS];
		struct set set = { 0 };
		struct ssm *ssm;

		assert_int_equal(ssm_create(&config, &ssm), SSM_OK);
		for (u32 tries = random_in(1, 6); tries; tries--) {
			struct ssm_demand job = random_demand(14, 90, 9, true);
			struct ssm_job_spec spec = { 0, job.offset, job.deadline, job.budget };
			struct ssm_request request = {
				&tasks[set.count], { job.period, 1, &spec, false, job.fraction }
			};
			struct ssm_answer answer;

			ssm_task_init(request.task);
			if (ssm_admit(ssm, &request, 1, false, &answer) == SSM_OK)
				set.demands[set.count++] = job;
		}
		expected = least_slack_by_counting(&set, now, now + deadline, now + 1500);
		assert_int_equal(ssm_core_spare(ssm_core(ssm, 0), deadline, &spare), SSM_OK);
		assert_int_equal(spare, expected);
		while (set.count)
			ssm_remove(ssm, &tasks[--set.count]);
		ssm_destroy(ssm);
	}
}

static const struct set full_core = { 3,
				      { { 3 * 101, 0, 3 * 101, .budget = 101 },
					{ 3 * 10007, 0, 3 * 10007, .budget = 10007 },
					{ 3 * 100003, 0, 3 * 100003, .budget = 100003 } } };

/* The last job of the full core joins at @start, while the others have a backlog. */
static bool settles_from(u64 start, u64 *effort)
{
	struct set old = full_core;
	struct ssm_forecast forecast;
	struct ssm_job job = { 0 };
	bool settles;

	old.count--;
	forecast_of(&forecast, &old, 0);
	ssm_job_init(&job, &full_core.demands[2], start, 2);
	ssm_forecast_add(&forecast, &job);
	assert_true(ssm_forecast_run(&forecast, 1));
	settles = ssm_forecast_settles(&forecast, 0, effort);
	ssm_forecast_release(&forecast);
	return settles;
}

static void a_full_core_is_not_waited_for_but_a_later_start_is_safe(void **state)
{
	u64 effort = SSM_MAX_EFFORT;

	assert_false(settles_from(0, &effort));
	assert_true(effort > SSM_MAX_EFFORT - SSM_MAX_EFFORT / 1000);
	assert_true(settles_from(1, EFFORT));
}

static void a_job_that_ends_too_far_away_uses_the_effort_up(void **state)
{
	struct set set = {
		2, { { 2, 0, 2, .budget = 1 }, { 0, 0, SSM_MAX_DEADLINE, .budget = 1000000000 } }
	};
	struct ssm_forecast forecast;
	u64 effort = SSM_MAX_EFFORT / 100;

	forecast_of(&forecast, &set, FAR_SLOT);
	assert_false(ssm_forecast_settles(&forecast, 2, &effort));
	assert_int_equal(effort, 0);
	assert_true(forecast.steps < SSM_MAX_EFFORT / 100);
	ssm_forecast_release(&forecast);
}

/* The slack is 0 where all three periods end together, which is too far away to be found. */
static void least_slack_on_a_full_core_is_a_lower_bound(void **state)
{
	struct ssm_forecast forecast;

	forecast_of(&forecast, &full_core, 0);
	assert_int_equal(ssm_forecast_least_slack(&forecast, 1000, 0), 0);
	ssm_forecast_release(&forecast);
}

/* The old job has one release left, which is due while the new one may be. */
static enum ssm_result hand_over(u32 budget, u64 *effort)
{
	const struct ssm_demand demands[] = { { 1000, 0, 50, .budget = 50 },
					      { 1000, 500, 50, .budget = 50 },
					      { 997, 0, 997, .budget = 100 },
					      { 1000003, 900000, 9000, .budget = 3000 },
					      { 99991, 0, 9000, budget, .on_event = true } };
	struct ssm_outlook outlook;
	enum ssm_result result;

	assert_true(ssm_outlook_init(&outlook, COUNT(demands), 1));
	for (size_t i = 0; i < COUNT(demands); i++) {
		struct ssm_job job = { 0 };

		ssm_job_init(&job, &demands[i], 0, i);
		job.until = i == 3 ? job.period : SSM_NEVER;
		ssm_job_list_add(demands[i].on_event ? &outlook.servers : &outlook.timed, &job);
	}
	ssm_job_list_add(&outlook.lots, outlook.servers.each);
	result = ssm_outlook_check(&outlook, effort);
	ssm_outlook_release(&outlook);
	return result;
}

static void a_distant_last_release_is_checked_at_once_if_there_is_room(void **state)
{
	u64 effort = SSM_MAX_EFFORT;

	assert_int_equal(hand_over(3000, &effort), SSM_OK);
	assert_true(effort > SSM_MAX_EFFORT - 2000);
	assert_int_equal(hand_over(4500, &effort), SSM_REFUSED);
	assert_true(effort > 0);
}

/* The interval that is fullest begins when the job is released, long after the present. */
static void spare_capacity_for_a_distant_release_is_a_lower_bound(void **state)
{
	const struct ssm_demand demands[] = { { 11, 0, 11, .budget = 1 },
					      { 1009, 0, 100, 40, .on_event = true } };
	struct ssm_job timed = { 0 }, server = { 0 };
	struct ssm_outlook outlook = { .timed = { &timed, 1 },
				       .lots = { &server, 1 },
				       .servers = { &server, 1 } };
	u32 spare;

	ssm_job_init(&timed, &demands[0], 0, 0);
	ssm_job_init(&server, &demands[1], 0, 1);
	assert_int_equal(ssm_outlook_spare(&outlook, 11000000, 100, EFFORT, &spare), SSM_OK);
	assert_int_equal(spare, 100 - 40 - 9);
}

static void the_outlook_finds_the_true_releases_of_a_fraction(void **state)
{
	const struct ssm_demand demand = { 100, 0, 10, 10, .fraction = { 1, 2 } };
	struct ssm_job timed = { 0 };
	struct ssm_outlook outlook = { .cycle = 201, .timed = { &timed, 1 } };

	ssm_job_init(&timed, &demand, 0, 0);
	for (u32 late = 0; late <= 10; late++) {
		u32 spare;

		assert_int_equal(ssm_outlook_spare(&outlook, 1005 + late, 10, EFFORT, &spare),
				 SSM_OK);
		assert_int_equal(spare, late);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(spare_capacity_agrees_with_counting),
		cmocka_unit_test(a_full_core_is_not_waited_for_but_a_later_start_is_safe),
		cmocka_unit_test(a_job_that_ends_too_far_away_uses_the_effort_up),
		cmocka_unit_test(least_slack_on_a_full_core_is_a_lower_bound),
		cmocka_unit_test(a_distant_last_release_is_checked_at_once_if_there_is_room),
		cmocka_unit_test(spare_capacity_for_a_distant_release_is_a_lower_bound),
		cmocka_unit_test(the_outlook_finds_the_true_releases_of_a_fraction),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

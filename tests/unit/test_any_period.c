// SPDX-License-Identifier: GPL-2.0-only
/* Admission with unrelated periods and with fractions, held against an oracle with no cycle. */
#include <stdio.h>

#include "period_oracle.h"
#include "ssm/core/outlook.h"

#define FAR_SLOT 2000000000000000ULL
#define EFFORT (&(u64){ SSM_MAX_EFFORT })

typedef bool fits_t(const struct set *set);

static struct ssm_demand random_demand(u32 shortest, u32 longest, u32 sharers, bool with_offset)
{
	struct ssm_demand demand = { .period = random_in(shortest, longest),
				     .on_event = !random_in(0, 4) };

	if (!demand.on_event && longest < 1000000 && !random_in(0, 2)) {
		demand.fraction.parts = random_in(2, 3);
		demand.fraction.over = random_in(1, demand.fraction.parts - 1);
	}
	if (!demand.on_event && with_offset)
		demand.offset = random_in(0, demand.period - 1);
	demand.deadline = demand.period - demand.offset;
	if (random_in(0, 3))
		demand.deadline = random_in(1, demand.deadline);
	demand.budget = random_in(1, (u32)ssm_min(demand.deadline, demand.period / sharers + 1));
	return demand;
}

static enum ssm_reason reason_for(const struct set *set, struct ssm_refusal *refusal)
{
	*refusal = (struct ssm_refusal){ 0 };
	assert_in_range(ssm_check(set->demands, set->count, set->count - 1, refusal), SSM_OK,
			SSM_REFUSED);
	return refusal->reason;
}

static bool is_accepted(const struct set *set)
{
	return ssm_check(set->demands, set->count, 0, NULL) == SSM_OK;
}

static bool fits_with(fits_t *fits, struct set set, u32 budget, u32 deadline)
{
	set.demands[set.count - 1].budget = budget;
	set.demands[set.count - 1].deadline = deadline;
	return fits(&set);
}

static void check_advice(fits_t *fits, const struct set *set, const struct ssm_refusal *refusal,
			 bool is_nearest)
{
	const struct ssm_demand *last = &set->demands[set->count - 1];
	u32 budget = refusal->largest_budget, deadline = refusal->shortest_deadline;

	assert_true(!budget || fits_with(fits, *set, budget, last->deadline));
	assert_true(!deadline || fits_with(fits, *set, last->budget, deadline));
	if (!is_nearest)
		return;
	assert_false(fits_with(fits, *set, budget + 1, last->deadline));
	assert_false(fits_with(fits, *set, last->budget,
			       deadline ? deadline - 1 : last->period - last->offset));
}

static bool is_judged_exactly(fits_t *fits, const struct set *set)
{
	struct ssm_refusal refusal;
	enum ssm_reason reason = reason_for(set, &refusal);

	assert_int_equal(reason == SSM_FITS, fits(set));
	assert_int_equal(reason == SSM_OVERLOAD, is_overloaded(set));
	assert_int_not_equal(reason, SSM_TOO_HARD);
	assert_true(reason != SSM_CROWDED || refusal.needed > refusal.length);
	if (reason != SSM_FITS) {
		check_advice(fits, set, &refusal, true);
		check_advice(is_accepted, set, &refusal, false);
	}
	return reason == SSM_FITS;
}

static bool fits_together(const struct set *set)
{
	struct set together = *set;

	for (size_t i = 0; i < set->count; i++)
		together.demands[i].offset = 0;
	return !misses_within(&together, 0, 0);
}

static void jobs_that_start_together_are_judged_exactly(void **state)
{
	int accepted = 0;

	seed_random(1);
	for (int i = 0; i < 1500; i++) {
		bool huge = i % 4 == 0;
		struct set set = { .count = huge ? 3 : random_in(2, 6) };

		for (size_t j = 0; j < set.count; j++)
			set.demands[j] = huge ? random_demand(1U << 30, ~0U - 1, 2, false) :
						random_demand(100, 100000, 3, false);
		accepted += is_judged_exactly(fits_together, &set);
	}
	assert_in_range(accepted, 300, 1200);
}

static void offsets_do_not_keep_coprime_periods_apart(void **state)
{
	static const u32 primes[] = { 1009, 7001, 16699, 33301, 99991 };

	seed_random(2);
	for (int i = 0; i < 300; i++) {
		struct set set = { .count = COUNT(primes) };

		for (size_t j = 0; j < set.count; j++) {
			set.demands[j] = random_demand(primes[j], primes[j], 5, true);
			set.demands[j].fraction = (struct ssm_fraction){ 0 };
		}
		is_judged_exactly(fits_together, &set);
	}
}

static bool fits_at_every_start(const struct set *set)
{
	u64 product = 1;

	for (size_t i = 0; i < set->count; i++)
		product *= set->demands[i].on_event ? 1 : period_in_parts(&set->demands[i]);
	return !misses_within(set, 0, product);
}

static void short_periods_with_offsets_and_fractions_are_judged_exactly(void **state)
{
	int thanks_to_offsets = 0;

	seed_random(3);
	for (int i = 0; i < 2500; i++) {
		struct set set = { .count = i % 8 ? 3 : 4 };

		for (size_t j = 0; j < set.count; j++)
			set.demands[j] = random_demand(4, i % 8 ? 12 : 7, 4, true);
		thanks_to_offsets += is_judged_exactly(fits_at_every_start, &set) &&
				     !fits_together(&set);
	}
	assert_true(thanks_to_offsets > 50);
}

/* Two windows in each millisecond, beside jobs of @loose. */
static struct set windows_beside(const struct ssm_demand *loose, size_t count)
{
	struct set set = { 2,
			   { { 1000, 0, 200, .budget = 200 }, { 1000, 500, 200, .budget = 200 } } };

	while (count--)
		set.demands[set.count++] = *loose++;
	return set;
}

static void windows_keep_their_offsets_beside_unrelated_periods(void **state)
{
	struct ssm_demand loose[] = { { 33333, 0, 33333, 5000, .fraction = { 1, 3 } },
				      { 16699, 0, 9000, 2000, .on_event = true },
				      { 7001, 40, 4000, .budget = 1000 },
				      { 99991, 0, 99991, .budget = 9000 } };
	struct set set = windows_beside(loose, COUNT(loose));

	assert_true(is_accepted(&set));
	/* Tighter than the windows, but with nobody to form a group with. */
	set.demands[0].budget = 150;
	set.demands[1].budget = 150;
	set.demands[set.count++] = (struct ssm_demand){ 50021, 7, 60, .budget = 25 };
	set.demands[set.count++] = (struct ssm_demand){ 60013, 9, 70, .budget = 25 };
	assert_true(is_accepted(&set));
	set.demands[set.count - 1].budget++;
	assert_false(is_accepted(&set));
}

/* The loose periods are coprime to all others, so that such a job meets every phase. */
static bool fits_beside_windows(const struct set *set)
{
	struct set worst = *set;

	for (size_t i = 2; i < set->count; i++) {
		worst.demands[i].on_event = true;
		worst.demands[i].offset = 0;
	}
	return !misses_within(&worst, 0, 1000);
}

static void without_a_cycle_nothing_unsafe_is_accepted_or_advised(void **state)
{
	static const u32 primes[] = { 7001, 16699, 33301 };
	int accepted = 0, doubted = 0, advised = 0;

	seed_random(4);
	for (int i = 0; i < 80; i++) {
		struct ssm_demand loose[COUNT(primes)];
		struct ssm_refusal refusal;
		struct set set;

		for (size_t j = 0; j < COUNT(primes); j++) {
			loose[j] = random_demand(primes[j], primes[j], 5, true);
			loose[j].fraction = (struct ssm_fraction){ 0 };
		}
		set = windows_beside(loose, COUNT(loose));
		accepted += reason_for(&set, &refusal) == SSM_FITS;
		assert_int_equal(refusal.reason == SSM_FITS, fits_beside_windows(&set));
		check_advice(fits_beside_windows, &set, &refusal, false);
		check_advice(is_accepted, &set, &refusal, false);
		if (refusal.reason != SSM_TOO_HARD)
			continue;
		assert_true(refusal.length && refusal.needed > refusal.length);
		doubted++;
		advised += refusal.largest_budget && refusal.shortest_deadline;
	}
	assert_true(accepted > 10 && doubted > 2 && advised);
}

static void a_load_of_exactly_one_fits_and_the_least_more_does_not(void **state)
{
	static const u32 primes[] = { 1000000007, 1000000009, 1000000021, 1000000033 };
	struct set set = { 0 };
	struct ssm_refusal refusal;

	/* Each pair books a quarter, and the shares' common denominator has 122 bits. */
	for (size_t i = 0; i < MAX_DEMANDS; i++) {
		u32 prime = primes[i % 4];

		set.demands[set.count++] = (struct ssm_demand){ 4 * prime, 0, 4 * prime,
								.budget = i < 4 ? 2 : prime - 2 };
	}
	assert_true(is_accepted(&set));
	/* This changes the load by 5e-19. */
	set.demands[0].budget++;
	set.demands[1].budget--;
	assert_int_equal(reason_for(&set, &refusal), SSM_OVERLOAD);
	assert_int_equal(refusal.cycle, SSM_MAX_CYCLE);
	assert_int_equal(refusal.needed, SSM_MAX_CYCLE + 1ULL);
	set.demands[0].budget -= 2;
	set.demands[1].budget += 2;
	assert_true(is_accepted(&set));
}

static void a_load_that_is_over_by_less_than_64_bits_show_is_refused(void **state)
{
	/* The shares add up to 1 + 1 / (the product of the periods). */
	struct set set = { 3,
			   { { 4054882787, 0, 4054882787, .budget = 2778980959 },
			     { 4170418738, 0, 4170418738, .budget = 438092401 },
			     { 4016422875, 0, 4016422875, .budget = 841884596 } } };

	assert_true(is_overloaded(&set));
	assert_false(is_accepted(&set));
}

/* Two of the first job's windows and one of the second's end by slot 20. */
static void with_fractions_the_load_alone_does_not_decide(void **state)
{
	struct set set = { 2,
			   { { 10, 0, 10, 5, .fraction = { 9, 10 } },
			     { 20, 0, 20, 11, .fraction = { 9, 10 } } } };

	assert_false(is_overloaded(&set));
	assert_false(is_judged_exactly(fits_together, &set));
}

static void a_full_core_with_no_cycle_and_a_short_deadline_gets_an_answer(void **state)
{
	struct set set = { 3,
			   { { 3 * 10007, 0, 3 * 10007, .budget = 10007 },
			     { 3 * 100003, 0, 3 * 100003, .budget = 100003 },
			     { 3 * 1000003, 0, 3 * 1000003 - 9, .budget = 1000003 } } };
	struct ssm_refusal refusal;

	assert_int_equal(reason_for(&set, &refusal), SSM_TOO_HARD);
	assert_true(refusal.largest_budget > 990000 && refusal.shortest_deadline);
	check_advice(is_accepted, &set, &refusal, false);
}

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

/* A running core, and what each of its tasks is owed. */
static struct world {
	struct ssm *ssm;
	u64 slot;
	struct account {
		struct ssm_task task;
		bool live;
		struct ssm_demand demand;
		u64 number, release, given;
	} accounts[2 * MAX_DEMANDS];
	long windows, admitted, delayed, jobs;
} world;

static u64 read_clock(void)
{
	return world.slot - 1;
}

static void cut_short(u32 core)
{
}

static void credit(struct account *account, u64 until)
{
	struct ssm_demand *demand = &account->demand;

	for (u64 slot = world.slot; slot < until && !demand->on_event;) {
		u64 slots = ssm_min(until - slot, demand->budget - account->given);

		assert_in_range(slot, account->release,
				account->release + demand->deadline - slots);
		slot += slots;
		account->given += slots;
		if (account->given < demand->budget)
			return;
		account->given = 0;
		account->release = demand->period ? release_of(demand, ++account->number) :
						    SSM_NEVER / 2;
		world.windows++;
	}
}

static void run_until(u64 end)
{
	while (world.slot < end) {
		u64 until;
		struct ssm_task *task = ssm_take(ssm_core(world.ssm, 0), world.slot, false, &until);

		until = ssm_min(until, end);
		if (task)
			credit((struct account *)task, until);
		world.slot = until;
	}
	for (struct account *each = world.accounts; each < world.accounts + COUNT(world.accounts);
	     each++)
		assert_true(!each->live || each->demand.on_event ||
			    each->release + each->demand.deadline > end);
}

static void add_task(struct account *account, struct ssm_demand demand)
{
	struct ssm_job_spec job = { 0, demand.offset, demand.deadline, demand.budget };
	struct ssm_request request = {
		&account->task, { demand.period, 1, &job, demand.on_event, demand.fraction }
	};
	struct ssm_answer answer;
	enum ssm_result result;

	*account = (struct account){ .demand = demand };
	ssm_task_init(&account->task);
	result = (demand.period ? ssm_admit : ssm_submit)(world.ssm, &request, 1, false, &answer);
	assert_in_range(result, SSM_OK, SSM_REFUSED);
	assert_true(result == SSM_OK || demand.period);
	if (result != SSM_OK)
		return;
	account->live = true;
	account->number = demand.period ? first_number_from(&demand, answer.start) : 0;
	account->release = demand.period ? release_of(&demand, account->number) : answer.start;
	world.admitted += !!demand.period;
	world.delayed += answer.start > world.slot;
	world.jobs += !demand.period;
}

/* It takes all the spare capacity, so that any excess shows as a miss. */
static void add_job(struct account *account)
{
	u32 deadline = random_in(1, 20000), spare;

	assert_int_equal(ssm_core_spare(ssm_core(world.ssm, 0), deadline, &spare), SSM_OK);
	if (spare)
		add_task(account, (struct ssm_demand){ .deadline = deadline, .budget = spare });
}

static void change_something(bool with_events)
{
	struct account *account = &world.accounts[random_in(0, COUNT(world.accounts) - 1)];
	struct ssm_demand demand = random_demand(100, random_in(200, 9000), 4, random_in(0, 1));

	demand.on_event &= with_events;
	if (account->live && account->demand.on_event && random_in(0, 3)) {
		ssm_sleep(&account->task);
		ssm_wake(&account->task);
	} else if (account->live) {
		ssm_remove(world.ssm, &account->task);
		account->live = false;
	} else if (random_in(0, 3)) {
		add_task(account, demand);
	} else {
		add_job(account);
	}
}

static void a_running_core_keeps_every_promise(void **state)
{
	for (int seed = 0; seed < 4; seed++) {
		u32 cpu = 0;
		struct ssm_config config = { &cpu, 1, .first_slot = FAR_SLOT, .clock = read_clock,
					     .turn_cut_short = cut_short };

		seed_random(seed);
		world.slot = FAR_SLOT;
		assert_int_equal(ssm_create(&config, &world.ssm), SSM_OK);
		for (int i = 0; i < 400; i++) {
			change_something(seed % 2);
			run_until(world.slot + random_in(0, random_in(0, 9) ? 500 : 50000));
		}
		for (size_t i = 0; i < COUNT(world.accounts); i++) {
			if (world.accounts[i].live)
				ssm_remove(world.ssm, &world.accounts[i].task);
			world.accounts[i].live = false;
		}
		ssm_destroy(world.ssm);
	}
	printf("%ld admitted (%ld with a later first release), %ld jobs, %ld windows\n",
	       world.admitted, world.delayed, world.jobs, world.windows);
	assert_true(world.admitted > 200 && world.delayed > 20 && world.jobs > 100);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(jobs_that_start_together_are_judged_exactly),
		cmocka_unit_test(offsets_do_not_keep_coprime_periods_apart),
		cmocka_unit_test(short_periods_with_offsets_and_fractions_are_judged_exactly),
		cmocka_unit_test(windows_keep_their_offsets_beside_unrelated_periods),
		cmocka_unit_test(without_a_cycle_nothing_unsafe_is_accepted_or_advised),
		cmocka_unit_test(a_load_of_exactly_one_fits_and_the_least_more_does_not),
		cmocka_unit_test(a_load_that_is_over_by_less_than_64_bits_show_is_refused),
		cmocka_unit_test(with_fractions_the_load_alone_does_not_decide),
		cmocka_unit_test(a_full_core_with_no_cycle_and_a_short_deadline_gets_an_answer),
		cmocka_unit_test(spare_capacity_agrees_with_counting),
		cmocka_unit_test(a_full_core_is_not_waited_for_but_a_later_start_is_safe),
		cmocka_unit_test(a_job_that_ends_too_far_away_uses_the_effort_up),
		cmocka_unit_test(least_slack_on_a_full_core_is_a_lower_bound),
		cmocka_unit_test(a_distant_last_release_is_checked_at_once_if_there_is_room),
		cmocka_unit_test(spare_capacity_for_a_distant_release_is_a_lower_bound),
		cmocka_unit_test(the_outlook_finds_the_true_releases_of_a_fraction),
		cmocka_unit_test(a_running_core_keeps_every_promise),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

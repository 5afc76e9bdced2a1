// SPDX-License-Identifier: GPL-2.0-only
/* Admission with unrelated periods and with fractions, held against an oracle with no cycle. */
#include <stdio.h>

#include "random_demands.h"

typedef bool fits_t(const struct set *set);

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
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

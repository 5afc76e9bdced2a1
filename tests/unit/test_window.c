// SPDX-License-Identifier: GPL-2.0-only
/* The guest's library, on a made-up clock that stands still between the windows. */
#include <errno.h>
#include <time.h>

#include "unit.h"
#include "vmm-agent/guest/tt_window.h"

#define US 1000LL
#define MS (1000 * US)
#define SECOND (1000 * MS)
#define WAKE_UP_AT_MOST (40 * US)

static struct timetable {
	int64_t offset, budget, period;
} host;
/* Unless the rate is 0, each period begins in the slot in which its exact start falls. */
static int64_t host_rate, host_slot;
static int64_t guest_time, extra_delay;
/* So many windows open on time before the one that has the extra delay. */
static int on_time_first;
static struct tt_window window;

static int64_t period_start(int64_t number)
{
	if (host_rate)
		return number * SECOND / host_rate / host_slot * host_slot;
	return host.offset + number * host.period;
}

static int64_t period_number(void)
{
	if (host_rate)
		return ((guest_time / host_slot + 1) * host_slot * host_rate - 1) / SECOND;
	return (guest_time - host.offset) / host.period;
}

static int64_t into_period(void)
{
	return guest_time - period_start(period_number());
}

static void pass(int64_t time)
{
	guest_time += time;
	if (into_period() >= host.budget) {
		guest_time = period_start(period_number() + 1);
		if (on_time_first) {
			on_time_first--;
			return;
		}
		guest_time += extra_delay;
		extra_delay = 0;
	}
}

int fake_gettime(clockid_t clock, struct timespec *time) __asm__("__wrap_clock_gettime");
int fake_sleep(clockid_t clock, int flags, const struct timespec *until,
	       struct timespec *left) __asm__("__wrap_clock_nanosleep");

int fake_gettime(clockid_t clock, struct timespec *time)
{
	pass(2 * US);
	*time = (struct timespec){ guest_time / SECOND, guest_time % SECOND };
	return 0;
}

int fake_sleep(clockid_t clock, int flags, const struct timespec *until, struct timespec *left)
{
	int64_t wait = until->tv_sec * SECOND + until->tv_nsec - guest_time;

	pass(wait > 0 ? wait : 0);
	pass(random_in(10 * US, WAKE_UP_AT_MOST));
	return 0;
}

static void begin(struct timetable timetable)
{
	host = timetable;
	host_rate = 0;
	guest_time = 100 * SECOND;
	window = (struct tt_window){ 0 };
}

/* Returns how many windows were skipped. */
static int64_t assert_in_phase(int periods)
{
	int64_t skipped = 0;

	while (periods--) {
		int64_t closes;

		assert_int_equal(tt_window_wait(&window), 0);
		closes = guest_time - into_period() + host.budget;
		assert_in_range(into_period(), 0, WAKE_UP_AT_MOST + 5 * US);
		assert_in_range(window.opened_ns + window.length_ns, closes - 100 * US, closes);
		assert_in_range(window.period_ns, host.period - 30 * US, host.period + 30 * US);
		skipped += window.skipped;
		pass(random_in(0, host.budget / 2));
	}
	return skipped;
}

static struct timetable any_timetable(void)
{
	int64_t slot = 250 * US, period = random_in(4, 80);

	return (struct timetable){ random_in(0, period) * slot, random_in(2, period - 2) * slot,
				   period * slot };
}

static void it_returns_as_every_window_opens(void **state)
{
	for (int i = 0; i < 200; i++) {
		begin(any_timetable());
		assert_int_equal(assert_in_phase(200), 0);
	}
	begin((struct timetable){ 0, 5 * MS, TT_WINDOW_LONGEST_PERIOD_NS });
	assert_int_equal(assert_in_phase(5), 0);
}

static void it_finds_the_window_again_after_any_change(void **state)
{
	begin(any_timetable());
	for (int i = 0; i < 2000; i++) {
		assert_in_phase(3);
		host = any_timetable();
		/* Every other change comes with a pause, as a migration does. */
		pass(i % 2 ? MS * random_in(1, 3000) : 0);
		/* This one may still describe the old window. */
		assert_int_equal(tt_window_wait(&window), 0);
	}
}

static void a_change_of_the_budget_alone_costs_at_most_three_windows(void **state)
{
	for (int64_t change = -250 * US; change < 500 * US; change += 500 * US) {
		begin((struct timetable){ 0, 3 * MS, 10 * MS });
		assert_in_phase(20);
		host.budget += change;
		assert_in_range(assert_in_phase(20), 1, 3);
	}
}

static void it_follows_a_slewed_clock_and_skips_nothing(void **state)
{
	begin((struct timetable){ 0, 3 * MS, 10 * MS });
	for (int ppm = 500; ppm > -1000; ppm -= 1000) {
		for (int i = 0; i < 1000; i++) {
			assert_int_equal(assert_in_phase(1), 0);
			pass(100 * US);
			host.offset += host.period * ppm / 1000000;
		}
	}
}

static void assert_in_step_with(int64_t rate, int64_t slot)
{
	begin((struct timetable){ .budget = (MS + slot - 1) / slot * slot });
	host_rate = rate;
	host_slot = slot;
	/* Long enough to have met both lengths of the period. */
	for (int64_t i = 0; i < 2 * rate + 10; i++)
		assert_int_equal(tt_window_wait(&window), 0);
	for (int i = 0; i < 500; i++) {
		int64_t before = period_number();

		assert_int_equal(tt_window_wait(&window), 0);
		assert_int_equal(period_number(), before + 1);
		assert_int_equal(window.skipped, 0);
		assert_in_range(into_period(), 0, WAKE_UP_AT_MOST + 5 * US);
		assert_in_range(window.opened_ns, guest_time - 200 * US, guest_time + 5 * US);
		pass(random_in(0, host.budget / 2));
	}
}

static void it_stays_in_step_with_a_rate_on_slots_of_any_length(void **state)
{
	static const int64_t slots[] = { US, 10 * US, 50 * US, 100 * US, 250 * US, MS, 3 * MS };
	static const int64_t rates[] = { 7, 24, 30, 60, 80, 97, 144 };

	for (size_t i = 0; i < sizeof(slots) / sizeof(*slots); i++) {
		for (size_t j = 0; j < sizeof(rates) / sizeof(*rates); j++)
			assert_in_step_with(rates[j], slots[i]);
	}
}

static void one_late_wake_up_costs_no_window(void **state)
{
	begin((struct timetable){ 0, 3 * MS, 10 * MS });
	assert_in_phase(20);
	extra_delay = 1 * MS;
	assert_int_equal(tt_window_wait(&window), 0);
	assert_true(guest_time - window.opened_ns > 900 * US && window.skipped == 0);
	assert_int_equal(assert_in_phase(20), 0);
}

static void one_late_opening_while_it_measures_does_not_shorten_the_window(void **state)
{
	for (int late = 0; late < 3; late++) {
		begin((struct timetable){ 0, 3 * MS, 10 * MS });
		on_time_first = late;
		extra_delay = 43 * US;
		assert_int_equal(tt_window_wait(&window), 0);
		assert_int_equal(extra_delay, 0);
		assert_in_range(window.length_ns, host.budget - 60 * US, host.budget);
	}
}

static void a_job_that_overruns_is_told_what_it_skipped(void **state)
{
	begin((struct timetable){ 0, 3 * MS, 10 * MS });
	assert_in_phase(20);
	pass(20 * MS);
	assert_int_equal(assert_in_phase(20), 2);
}

static void no_window_is_an_error_that_passes_when_there_is_one(void **state)
{
	begin((struct timetable){ 0, 10 * MS, 10 * MS });
	assert_int_equal(tt_window_wait(&window), -ENODATA);
	assert_in_range(guest_time, 102 * SECOND, 102 * SECOND + MS);
	/* How Linux throttles a SCHED_FIFO thread that spins. */
	host = (struct timetable){ 0, 950 * MS, SECOND };
	assert_int_equal(tt_window_wait(&window), -ENODATA);
	host = (struct timetable){ 0, 3 * MS, 10 * MS };
	assert_in_phase(3);
	host.budget = host.period;
	assert_int_equal(tt_window_wait(&window), -ENODATA);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(it_returns_as_every_window_opens),
		cmocka_unit_test(it_finds_the_window_again_after_any_change),
		cmocka_unit_test(a_change_of_the_budget_alone_costs_at_most_three_windows),
		cmocka_unit_test(it_follows_a_slewed_clock_and_skips_nothing),
		cmocka_unit_test(it_stays_in_step_with_a_rate_on_slots_of_any_length),
		cmocka_unit_test(one_late_wake_up_costs_no_window),
		cmocka_unit_test(one_late_opening_while_it_measures_does_not_shorten_the_window),
		cmocka_unit_test(a_job_that_overruns_is_told_what_it_skipped),
		cmocka_unit_test(no_window_is_an_error_that_passes_when_there_is_one),
	};

	seed_random(1);
	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0-only
/* Event-triggered tasks at run time: who pays for a wake-up, alarms, and changes of policy. */
#include <stdio.h>

#include "clocked.h"

#define TIMED(period, deadline, budget) \
	((struct ssm_demand){ period, 0, deadline, budget, .on_event = false })
#define ON_EVENT(period, deadline, budget) \
	((struct ssm_demand){ period, 0, deadline, budget, .on_event = true })

static struct ssm_task *const relay = host.tasks;

/* Wakes the relay in the present slot, and returns how many more pass until it has had @work. */
static u64 respond(u32 work)
{
	u64 woke = host.slot;

	ssm_wake(relay);
	while (work)
		work -= host_next_slot() == relay;
	ssm_sleep_until(relay, 0, 0);
	return host.slot - woke;
}

static void an_event_pre_empts_housekeeping_at_once(void **state)
{
	host_start(SHORT_SLOT_NS, 60000);
	host_admit(0, ON_EVENT(1000, 100, 50));
	host_run_to(61000);
	assert_ptr_equal(host_running(), &host.housekeeping);
	ssm_wake(relay);
	assert_ptr_equal(host_running(), relay);
	host_run_to(61020);
	ssm_sleep_until(relay, 0, 0);
	assert_ptr_equal(host_running(), &host.housekeeping);
}

static void in_a_long_slot_of_housekeeping_it_starts_at_once_and_that_is_made_up(void **state)
{
	host_start(LONG_SLOT_NS, 20);
	host_admit(0, ON_EVENT(10, 5, 2));
	host_run_to(40);
	assert_ptr_equal(host_running(), &host.housekeeping);
	ssm_wake(relay);
	assert_ptr_equal(host_running(), relay);
	assert_ptr_equal(host_next_slot(), relay);
	ssm_sleep_until(relay, LONG_SLOT_NS, 0);
	assert_ptr_equal(host_next_slot(), &host.housekeeping);
	assert_null(host_next_slot());
}

static void an_alarm_in_a_long_idle_slot_has_that_slot(void **state)
{
	host_start(LONG_SLOT_NS, 0);
	host_admit(0, ON_EVENT(10, 5, 2));
	respond(1);
	ssm_sleep_until(relay, 0, 30);
	host_run_to(28);
	assert_null(host_running());
	assert_ptr_equal(host_next_slot(), relay);
	ssm_wake(relay);
	ssm_sleep_until(relay, 1000, 0);
	assert_null(host_running());
}

static void naps_that_never_reach_a_boundary_are_paid_for(void **state)
{
	u64 ran_ns = 0;

	host_start(LONG_SLOT_NS, 0);
	host_admit(0, ON_EVENT(10, 3, 3));
	while (host.slot < 1000) {
		for (int i = 0; i < 3; i++) {
			u64 nap_ns;

			ssm_wake(relay);
			nap_ns = host_running() == relay ? LONG_SLOT_NS / 4 : 0;
			ssm_sleep_until(relay, nap_ns, 0);
			ran_ns += nap_ns;
		}
		assert_null(host_next_slot());
	}
	assert_in_range(ran_ns / LONG_SLOT_NS, 295, 305);
}

static void a_storm_is_bounded_and_pays_for_its_switches(void **state)
{
	host_start(SHORT_SLOT_NS, 0);
	host_admit(0, ON_EVENT(1000, 300, 240));
	host_admit(1, TIMED(10000, 10000, 5000));
	for (int period = 0; period < 5; period++) {
		u64 end = host.slot + 10000, ran = 0, pre_emptions = 0, answers = 0;

		while (host.slot < end) {
			const struct ssm_task *before = host.running;

			if (host.slot % 20 == 10)
				ssm_wake(relay);
			host_next_slot();
			ran += host.running == &host.tasks[1];
			if (host.running != relay)
				continue;
			answers++;
			pre_emptions += before == &host.tasks[1];
			ssm_sleep_until(relay, 0, 0);
		}
		assert_in_range(answers, 190, 10 * 240 / (3 * DISPATCH) + 1);
		assert_true(pre_emptions > 50);
		assert_in_range(ran - 5000, DISPATCH * (pre_emptions - 2),
				DISPATCH * (pre_emptions + 1));
	}
}

static void check_many_wake_ups(u64 slot_ns, u32 gap, u32 work, u32 per_period, u32 spare)
{
	host_start(slot_ns, 0);
	host_admit(0, ON_EVENT(gap * per_period, gap * per_period, work * per_period + spare));
	for (u32 i = 0; i < 4 * per_period; i++) {
		assert_int_equal(respond(work), work);
		host_run_to(host.slot + gap - work);
	}
	assert_int_equal(relay->exhaustions.value, 0);
	host_stop(NULL);
}

static void any_number_of_wake_ups_in_a_period_is_answered(void **state)
{
	check_many_wake_ups(LONG_SLOT_NS, 4, 1, 100, 0);
	check_many_wake_ups(SHORT_SLOT_NS, 100, 20, 500, 0);
	/* Past the lots that are kept, it needs a little more than it uses. */
	check_many_wake_ups(SHORT_SLOT_NS, 30, 15, 5000, 15 * 5000 / 128);
}

/* As a hash. The relay's wake-ups are the same whether or not they are announced. */
static u64 schedule_with(bool alarms, u64 seed)
{
	u64 hash = 0;

	seed_random(seed);
	host_start(SHORT_SLOT_NS, 2000);
	host_admit(1, TIMED(700, 300, 200));
	host_admit(0, ON_EVENT(500, 400, 100));
	for (int i = 0; i < 300; i++) {
		u64 alarm = host.slot + random_in(3, 300), woken = host.slot + random_in(2, 600);
		u32 work = random_in(1, 60);

		ssm_sleep_until(relay, 0, alarms ? alarm : 0);
		host_run_to(ssm_min(alarm, woken) - 1);
		if (!alarms || woken < alarm)
			ssm_wake(relay);
		for (; work; hash = hash * 31 + (u64)(host.running ? host.running - relay : -1)) {
			if (host_next_slot() != relay)
				continue;
			ssm_wake(relay);
			work--;
		}
		hash += host.slot;
	}
	host_stop(NULL);
	return hash;
}

static void an_alarm_gives_the_schedule_that_a_wake_up_would(void **state)
{
	for (u64 seed = 1; seed <= 5; seed++)
		assert_int_equal(schedule_with(true, seed), schedule_with(false, seed));
}

static void alarms_that_do_not_pre_empt_cost_no_interrupt(void **state)
{
	host_start(SHORT_SLOT_NS, 0);
	for (int i = 1; i < NR_TASKS; i++)
		host_admit(i, ON_EVENT(40000, 40000, 250));
	host_admit(0, TIMED(10000, 2000, 2000));
	for (int i = 1; i < NR_TASKS; i++)
		ssm_sleep_until(&host.tasks[i], 0, host.slot + 100ULL * i);
	host_next_slot();
	host.interrupts = 0;
	host_run_to(host.slot + 1999);
	assert_int_equal(host.interrupts, 0);
	assert_ptr_equal(host_next_slot(), &host.tasks[1]);
}

static void a_task_that_a_switch_leaves_as_it_is_never_pauses(void **state)
{
	struct ssm_demand demands[] = { ON_EVENT(200, 12, 8), TIMED(200, 200, 1) };

	host_start(LONG_SLOT_NS, 20);
	assert_int_equal(host_try(ssm_admit, 2, demands), SSM_OK);
	host_run_to(210);
	demands[1].budget++;
	assert_int_equal(host_try(ssm_switch, 2, demands), SSM_OK);
	for (; host.slot < 1000; host_run_to(host.slot + 40))
		assert_in_range(respond(1), 1, 12);
}

/* Work that both of two policies allow, and a neighbour that must have all of its own. */
static struct load {
	struct ssm_demand both;
	u64 arrived[1024];
	u32 first, last;
	bool is_promised;
	u64 neighbour_had;
} load;

static void run_loaded_slot(void)
{
	const struct ssm_task *neighbour = &host.tasks[1];
	u32 budget = load.both.budget;

	for (u32 work = random_in(0, 3) ? 0 : random_in(1, budget); work; work--) {
		if (load.last < budget ||
		    load.arrived[(load.last - budget) % 1024] + load.both.period <= host.slot)
			load.arrived[load.last++ % 1024] = host.slot;
	}
	if (load.first < load.last)
		ssm_wake(relay);
	load.first += host_next_slot() == relay && load.first < load.last;
	if (load.first == load.last)
		ssm_sleep_until(relay, 0, 0);
	else if (load.is_promised)
		assert_true(host.slot < load.arrived[load.first % 1024] + load.both.deadline);
	if ((host.slot + 1) % neighbour->period == 0) {
		assert_true(host.had[1] > load.neighbour_had);
		load.neighbour_had = host.had[1];
	}
}

static void sometimes_run_loaded_slot(void)
{
	if (!random_in(0, 5))
		run_loaded_slot();
}

static struct ssm_demand random_demand(bool on_event)
{
	u32 period = random_in(8, 60), deadline = random_in(3, period);

	return (struct ssm_demand){ period, 0, deadline, random_in(1, (deadline + 1) / 2),
				    .on_event = on_event };
}

/* Returns false if the policies do not fit. A @greedy relay asks for far more than either. */
static bool change_under_load(bool greedy)
{
	struct ssm_demand old[] = { random_demand(true), random_demand(false) };
	struct ssm_demand new[] = { random_demand(true), old[1] };
	u64 had;

	if (ssm_check(old, 2, 2, NULL) != SSM_OK || ssm_check(new, 2, 2, NULL) != SSM_OK)
		return false;
	host_start(0, 0);
	host_admit(0, old[0]);
	host_admit(1, old[1]);
	load = (struct load){ ON_EVENT((u32)ssm_max(old->period, new->period),
				       (u32)ssm_max(old->deadline, new->deadline),
				       (u32)ssm_min(old->budget, new->budget)),
			      .is_promised = !greedy };
	load.both.period /= greedy ? 3 : 1;
	for (u32 left = random_in(1, 100); left; left--)
		run_loaded_slot();
	on_breathe = sometimes_run_loaded_slot;
	assert_int_equal(host_try(ssm_switch, 2, new), SSM_OK);
	on_breathe = NULL;
	load.is_promised &= !host.answer.pause;
	while (host.slot < host.answer.start + 150)
		run_loaded_slot();

	ssm_wake(relay);
	host_run_to(host.slot + 2ULL * new->period);
	had = host.had[0];
	host_run_to(host.slot + 20ULL * new->period);
	assert_in_range(host.had[0] - had, 19ULL * new->budget, 21ULL * new->budget);
	host_stop(NULL);
	return true;
}

static void one_whose_policy_changes_answers_wherever_both_allow_it(void **state)
{
	int changes = 0, pauses = 0;

	seed_random(4);
	while (changes < 1500) {
		if (!change_under_load(changes % 3 == 0))
			continue;
		changes++;
		pauses += host.answer.pause != 0;
	}
	printf("%d of %d changes had to pause\n", pauses, changes);
	assert_in_range(pauses, 0, changes / 50);
}

#define TEST(name) cmocka_unit_test_teardown(name, host_stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(an_event_pre_empts_housekeeping_at_once),
		TEST(in_a_long_slot_of_housekeeping_it_starts_at_once_and_that_is_made_up),
		TEST(an_alarm_in_a_long_idle_slot_has_that_slot),
		TEST(naps_that_never_reach_a_boundary_are_paid_for),
		TEST(a_storm_is_bounded_and_pays_for_its_switches),
		TEST(any_number_of_wake_ups_in_a_period_is_answered),
		TEST(an_alarm_gives_the_schedule_that_a_wake_up_would),
		TEST(alarms_that_do_not_pre_empt_cost_no_interrupt),
		TEST(a_task_that_a_switch_leaves_as_it_is_never_pauses),
		TEST(one_whose_policy_changes_answers_wherever_both_allow_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

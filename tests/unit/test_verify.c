// SPDX-License-Identifier: GPL-2.0-only
/* What `tt-vm verify` makes of a trace and of the agent's answers. Times are in microseconds. */
#include "unit.h"

#include "verify/audit.h"

#define US 1000ULL
#define TID 7
#define CORE 2
#define TIMER 0xa1
#define TASK(times) "{'name': 'a', 'tid': 7, 'task_id': 1, 'core': 2, 'period': 10000, " times "}"
#define FIXED TASK("'offset': 1000, 'deadline': 2000, 'budget': 2000")
#define WIDE TASK("'deadline': 10000, 'budget': 2000")
#define RELAY TASK("'trigger': 'event', 'deadline': 3000, 'budget': 1000")
#define for_periods(start, first, end) \
	for (u64 start = (first)*10000ULL; (start) < (end)*10000ULL; (start) += 10000)

static struct audit *audit;
static const char *host;

static void answer_list(u64 us, const char *text)
{
	json_object *list AUTO_JSON = json_tokener_parse(text);
	json_object *status AUTO_JSON = json_tokener_parse(host);

	assert_true(list && status);
	audit_catch_up(audit, us * US);
	audit_ask(audit, us * US);
	audit_answer(audit, list, status, us * US);
}

static void answer(u64 us, const char *tasks)
{
	char *text AUTO_FREE = format_text("{'tasks': [%s]}", tasks);

	answer_list(us, text);
}

static void take(struct trace_event event)
{
	event.ns *= US;
	event.expires_ns *= US;
	event.cpu = event.cpu ?: CORE;
	audit_take(audit, &event);
}

static void leave(u64 us, enum activity as)
{
	take((struct trace_event){ TRACE_SWITCH, us, .current = TID, .leaves_as = as });
}

static void run_on(u32 cpu, u64 from, u64 until, enum activity then)
{
	take((struct trace_event){ TRACE_SWITCH, from, cpu, .thread = TID });
	take((struct trace_event){ TRACE_SWITCH, until, cpu, TID, .leaves_as = then });
}

static void run(u64 from, u64 until, enum activity then)
{
	run_on(CORE, from, until, then);
}

static void run_and_yield(u64 from, u64 until)
{
	take((struct trace_event){ TRACE_SWITCH, from, .thread = TID });
	take((struct trace_event){ TRACE_YIELD, until - 1, .current = TID });
	leave(until, WAITING);
}

static void run_and_sleep_until(u64 from, u64 until, u64 alarm)
{
	take((struct trace_event){ TRACE_SWITCH, from, .thread = TID });
	take((struct trace_event){ TRACE_TIMER, until - 1, .current = TID, .timer = TIMER,
				   .expires_ns = alarm });
	leave(until, ASLEEP);
}

static void wake(u64 us, bool by_interrupt)
{
	take((struct trace_event){ TRACE_WAKE_UP, us, .in_interrupt = by_interrupt,
				   .thread = TID });
}

static void begin_on(const char *status, const char *task, enum activity activity)
{
	audit_release(&audit);
	audit = audit_create(1000000 * US, 0);
	host = status;
	answer(0, task);
	leave(0, activity);
}

static void begin(const char *task, enum activity activity)
{
	begin_on("{'slot_ns': 1000, 'dispatch_ns': 4000}", task, activity);
}

static const struct tally *finish(u64 us, const char *task)
{
	answer(us, task);
	return &audit->accounts[0]->tally;
}

#define expect(verdict) assert_int_equal(audit_verdict(audit), VERDICT_##verdict)

/* Ten good periods, but for what the sixth has in place of its turn. */
static const struct tally *fixed_but_for(u32 cpu, u64 from, u64 until)
{
	begin(FIXED, WAITING);
	for_periods(start, 0, 10)
	{
		if (start != 50000)
			run(start + 1003, start + 3003, WAITING);
		else if (until)
			run_on(cpu, start + from, start + until, WAITING);
	}
	return finish(100000, FIXED);
}

static void a_window_may_lack_the_tolerance_and_no_more(void **state)
{
	const struct tally *tally = fixed_but_for(CORE, 1050, 3000);

	expect(KEPT);
	assert_int_equal(tally->periods, 10);
	assert_int_equal(tally->received_ns, (20000 - 9 * 3 - 50) * US);
	assert_int_equal(tally->starts.worst_ns, 50 * US);
	assert_int_equal(tally->starts.counts[bucket_of(3 * US)], 9);
	assert_int_equal(tally->responses.worst_ns, 2000 * US);

	tally = fixed_but_for(CORE, 1051, 3051);
	expect(BROKEN);
	assert_int_equal(tally->short_periods, 1);
	assert_int_equal(tally->shortfalls->due_ns, 53000 * US);
	assert_int_equal(tally->shortfalls->lacked_ns, 51 * US);
}

static void time_elsewhere_is_no_substitute(void **state)
{
	assert_int_equal(fixed_but_for(CORE, 0, 0)->short_periods, 1);
	assert_int_equal(fixed_but_for(CORE, 5000, 7000)->short_periods, 1);
	assert_int_equal(fixed_but_for(CORE + 1, 1000, 3000)->short_periods, 1);
}

static void small_losses_do_not_hide_in_the_tolerance(void **state)
{
	const char *tiny = TASK("'deadline': 40, 'budget': 40");
	const char *small = TASK("'deadline': 200, 'budget': 200");

	begin(tiny, WAITING);
	assert_int_equal(finish(100000, tiny)->short_periods, 10);

	begin(small, WAITING);
	for_periods(start, 0, 10) run(start + 40, start + 200, WAITING);
	assert_int_equal(finish(100000, small)->short_periods, 0);
	expect(BROKEN);

	/* A turn that is late as a whole has lost nothing. */
	begin(small, WAITING);
	for_periods(start, 0, 10) run(start + 40, start + 240, WAITING);
	finish(100000, small);
	expect(KEPT);
}

static void a_thread_that_sleeps_or_yields_needs_less(void **state)
{
	begin(FIXED, ASLEEP);
	for_periods(start, 0, 10)
	{
		wake(start + 1500, false);
		run(start + 1504, start + 1600, ASLEEP);
	}
	assert_int_equal(finish(100000, FIXED)->starts.worst_ns, 4 * US);
	expect(KEPT);

	begin(FIXED, WAITING);
	for_periods(start, 0, 10) run_and_yield(start + 1003, start + 1200);
	assert_int_equal(finish(100000, FIXED)->responses.worst_ns, 199 * US);
	expect(KEPT);

	/* Neither excuses the wait before it, nor the next period. */
	run_and_yield(102000, 102200);
	run(121000, 121100, WAITING);
	run(132000, 132100, ASLEEP);
	assert_int_equal(finish(140000, FIXED)->short_periods, 4);
}

static void a_yield_at_the_end_of_a_turn_may_end_the_next_job(void **state)
{
	begin(FIXED, WAITING);
	run(1000, 3000, WAITING);
	run_and_yield(11000, 13000);
	run(21000, 21003, WAITING);
	assert_int_equal(finish(30000, FIXED)->short_periods, 0);
	run(31000, 31003, WAITING);
	assert_int_equal(finish(40000, FIXED)->short_periods, 1);
}

static void a_run_to_be_parked_is_no_start(void **state)
{
	begin(WIDE, ASLEEP);
	wake(1000, false);
	run(1002, 1008, WAITING);
	run(6000, 6100, ASLEEP);
	assert_int_equal(finish(10000, WIDE)->starts.worst_ns, 5000 * US);
}

static void windows_follow_a_rate_and_a_table(void **state)
{
	const char *table =
		"{'name': 'a', 'tid': 7, 'period': 3333, 'rate': '300Hz', 'jobs': [{'core': 2, 'deadline': 500, 'budget': 500}, {'core': 3, 'offset': 2000, 'deadline': 500, 'budget': 500}]}";
	const struct tally *tally;

	begin(table, WAITING);
	for (u64 number = 0; number < 3000; number++) {
		u64 start = number * 10000 / 3;

		run(start, start + 500, WAITING);
		if (number != 1234)
			run_on(3, start + 2000, start + 2500, WAITING);
	}
	tally = finish(10000000, table);
	assert_int_equal(tally->periods, 3000);
	assert_int_equal(tally->short_periods, 1);
	assert_int_equal(tally->starts.worst_ns, 0);
}

static void windows_follow_an_early_switch(void **state)
{
	begin_on("{'slot_ns': 1000, 'epoch_ns': -9960000, 'early_ns': 40000}", FIXED, WAITING);
	for_periods(start, 0, 10) run(start + 1000, start + 3000, WAITING);
	assert_int_equal(finish(100000, FIXED)->received_ns, 20000 * US);
}

static void a_timer_counts_from_when_it_was_due(void **state)
{
	for (int by_interrupt = 0; by_interrupt < 2; by_interrupt++) {
		begin(FIXED, WAITING);
		run_and_sleep_until(1000, 1100, 11000);
		answer(15000, FIXED);
		wake(21000, by_interrupt);
		run(21003, 21100, ASLEEP);
		assert_int_equal(finish(30000, FIXED)->short_periods, by_interrupt);
	}
	begin(RELAY, WAITING);
	run_and_sleep_until(10, 100, 20000);
	wake(22000, true);
	run(22003, 22100, ASLEEP);
	assert_int_equal(finish(50000, RELAY)->responses.worst_ns, 2100 * US);
}

/* On a stock kernel, other threads are current when a guest's timer is set. */
static void a_timer_that_an_interrupt_sets_belongs_to_whom_it_has_woken(void **state)
{
	struct trace_event periodic = { TRACE_TIMER, 10002, .in_interrupt = true, .timer = TIMER,
					.expires_ns = 20000 };
	struct trace_event foreign = { TRACE_TIMER,	   10050,
				       .current = TID,	   .in_interrupt = true,
				       .timer = TIMER + 1, .expires_ns = 11000 };

	begin(RELAY, ASLEEP);
	wake(10001, true);
	take(periodic);
	take((struct trace_event){ TRACE_SWITCH, 10004, .thread = TID });
	take(foreign);
	leave(10100, ASLEEP);
	wake(22000, true);
	run(22003, 22100, ASLEEP);
	assert_int_equal(finish(50000, RELAY)->responses.worst_ns, 2100 * US);
}

#define RELAY_VM "{'vms': [{'state': 'scheduled', 'vcpus': [" RELAY "]}]}"

static void set_timer(u64 us, pid_t current, u64 timer, u64 expires)
{
	take((struct trace_event){ TRACE_TIMER, us, .current = current, .in_interrupt = !current,
				   .timer = timer, .expires_ns = expires });
}

/* A vCPU that runs from 10000 on, and has set its timer. */
static void begin_vcpu(u64 expires)
{
	begin("", ASLEEP);
	answer_list(0, RELAY_VM);
	leave(0, ASLEEP);
	wake(9990, false);
	take((struct trace_event){ TRACE_SWITCH, 10000, .thread = TID });
	set_timer(10010, TID, TIMER, expires);
}

static u64 vcpus_worst_start_if_it_wakes_at(u64 us)
{
	wake(us, true);
	run(us, us + 100, ASLEEP);
	answer_list(50000, RELAY_VM);
	return audit->accounts[0]->tally.starts.worst_ns / US;
}

static void a_guests_timer_may_be_set_twice_to_make_up_a_tick(void **state)
{
	begin_vcpu(11000);
	leave(10100, ASLEEP);
	wake(12000, true);
	set_timer(12001, 0, TIMER, 12001);
	set_timer(12002, 0, TIMER, 20000);
	run(12005, 12100, ASLEEP);
	assert_int_equal(vcpus_worst_start_if_it_wakes_at(22000), 2000);
}

static void a_guests_timer_outlasts_a_sleep_that_something_else_ends(void **state)
{
	begin_vcpu(20000);
	leave(10100, ASLEEP);
	wake(12000, false);
	run(12005, 12100, ASLEEP);
	assert_int_equal(vcpus_worst_start_if_it_wakes_at(22000), 2000);
}

/* A stock kernel may set that one's timer meanwhile. */
static void a_thread_keeps_its_timer_when_it_wakes_another(void **state)
{
	for (int sets_anothers = 0; sets_anothers < 2; sets_anothers++) {
		begin_vcpu(20000);
		take((struct trace_event){ TRACE_WAKING, 10029, .current = TID,
					   .thread = TID + 1 });
		if (sets_anothers)
			set_timer(10030, TID, TIMER + 1, 15000);
		take((struct trace_event){ TRACE_WAKE_UP, 10031, .current = TID,
					   .thread = TID + 1 });
		leave(10100, ASLEEP);
		assert_int_equal(vcpus_worst_start_if_it_wakes_at(22000), 2000);
	}
}

static void a_timer_long_after_a_queued_wake_up_is_the_wakers_own(void **state)
{
	begin_vcpu(15000);
	take((struct trace_event){ TRACE_WAKING, 10020, .current = TID, .thread = TID + 1 });
	set_timer(10090, TID, TIMER, 20000);
	leave(10100, ASLEEP);
	assert_int_equal(vcpus_worst_start_if_it_wakes_at(22000), 2000);
}

static void a_held_timer_that_was_overdue_counts_from_the_sleep(void **state)
{
	begin_vcpu(19999);
	leave(10100, WAITING);
	run(19900, 20000, ASLEEP);
	set_timer(21999, 0, TIMER, 19999);
	assert_int_equal(vcpus_worst_start_if_it_wakes_at(22000), 2000);
}

static u64 vcpus_worst_start_if_a_wake_up_takes(u64 alarm, u64 sent, u64 arrives)
{
	begin_vcpu(alarm);
	leave(10100, ASLEEP);
	take((struct trace_event){ TRACE_WAKING, sent, CORE + 1, .thread = TID });
	audit_catch_up(audit, (arrives - 1) * US);
	return vcpus_worst_start_if_it_wakes_at(arrives);
}

static void a_wake_up_from_afar_counts_from_when_it_was_sent(void **state)
{
	assert_int_equal(vcpus_worst_start_if_a_wake_up_takes(30000, 20000, 22000), 2000);
	/* An overdue timer was held up by the same stall. With no stall, it had been cancelled. */
	assert_int_equal(vcpus_worst_start_if_a_wake_up_takes(20000, 21500, 22000), 2000);
	assert_int_equal(vcpus_worst_start_if_a_wake_up_takes(20000, 21990, 22000), 10);
}

static void a_timer_of_a_later_interrupt_is_not_the_woken_threads(void **state)
{
	begin(RELAY, ASLEEP);
	wake(10001, true);
	set_timer(10300, 0, TIMER, 11000);
	run(10400, 10500, ASLEEP);
	wake(22000, true);
	run(22003, 22100, ASLEEP);
	assert_int_equal(finish(50000, RELAY)->responses.worst_ns, 499 * US);
}

static const struct tally *relay_whose_sixth_answer_ends(u64 end)
{
	begin(RELAY, ASLEEP);
	for_periods(start, 0, 10)
	{
		u64 until = start + (start == 50000 ? end : 903);

		wake(start, false);
		run(until - 900, until, ASLEEP);
	}
	return finish(100000, RELAY);
}

static void an_answer_may_take_its_deadline_and_the_tolerance(void **state)
{
	const struct tally *tally = relay_whose_sixth_answer_ends(3050);

	expect(KEPT);
	assert_int_equal(tally->periods, 9);
	assert_int_equal(tally->late_robbed + tally->late_over_budget, 0);
	assert_int_equal(tally->responses.worst_ns, 3050 * US);
	assert_int_equal(tally->starts.worst_ns, 2150 * US);

	/* What it used a period ago is no excuse. */
	tally = relay_whose_sixth_answer_ends(3100);
	expect(BROKEN);
	assert_int_equal(tally->short_periods, 1);
	assert_int_equal(tally->late_robbed, 1);
	assert_int_equal(tally->late_over_budget, 0);
}

static void an_answer_that_needs_too_much_is_late_but_breaks_nothing(void **state)
{
	const struct tally *tally;

	begin(RELAY, ASLEEP);
	for (u64 start = 20000; start < 110000; start += 30000) {
		wake(start, false);
		run(start + 3, start + 996, WAITING);
		run(start + 12000, start + 12500, ASLEEP);
	}
	wake(120000, false);
	run(120003, 120100, BLOCKED);
	wake(126000, false);
	run(130003, 130100, ASLEEP);
	tally = finish(140000, RELAY);
	expect(KEPT);
	assert_int_equal(tally->late_over_budget, 3);
	assert_int_equal(tally->late_blocked, 1);
	assert_int_equal(tally->responses.worst_ns, 12500 * US);
}

/* Even with the deadline at the period's end, and after a long time. */
static void a_thread_that_never_sleeps_is_owed_each_budget(void **state)
{
	const char *lax = TASK("'trigger': 'event', 'deadline': 10000, 'budget': 1000");

	begin(lax, WAITING);
	for_periods(start, 0, 20000)
	{
		u64 from = start + random_in(0, 9000);

		run(from + 3, from + 1000, WAITING);
	}
	assert_int_equal(finish(200000000, lax)->late_over_budget, 1);
	expect(KEPT);
	for_periods(start, 20000, 20100) run(start, start + 800, WAITING);
	assert_in_range(finish(201000000, lax)->short_periods, 10, 100);
}

static void on_long_slots_a_deadline_counts_from_the_boundary(void **state)
{
	const char *task =
		"{'name': 'a', 'tid': 7, 'core': 2, 'trigger': 'event', 'period': 10, 'deadline': 2, 'budget': 1}";
	const struct tally *tally;

	begin_on("{'slot_ns': 1000000}", task, ASLEEP);
	wake(20100, false);
	run(22900, 23400, ASLEEP);
	/* That has used its only slot. */
	wake(24000, false);
	run(31000, 31100, ASLEEP);
	tally = finish(50000, task);
	expect(KEPT);
	assert_int_equal(tally->late_over_budget, 1);
}

static void a_change_is_not_held_against_either_promise(void **state)
{
	const char *moved =
		TASK("'offset': 5000, 'deadline': 1000, 'budget': 1000, 'first_release': 75000");

	begin(FIXED, WAITING);
	for_periods(start, 0, 3) run(start + 1000, start + 3000, WAITING);
	answer(30000, FIXED);
	answer(50000, moved);
	for_periods(start, 7, 10) run(start + 5000, start + 6000, WAITING);
	answer(100000, moved);
	assert_int_equal(finish(200000, "")->periods, 6);
	expect(KEPT);
	assert_int_equal(audit->accounts[0]->changes, 1);
}

static void begin_runnable_on_a_silent_core(const char *task)
{
	begin("", WAITING);
	audit->occupants[CORE] = -1;
	answer(0, task);
	audit->watches[0]->probed = RUNNING;
	audit->watches[0]->probed_ns = 1;
}

static void a_thread_that_is_in_no_event_is_judged_too(void **state)
{
	const char *greedy = TASK("'deadline': 10000, 'budget': 2000, 'background': true");

	begin_runnable_on_a_silent_core(FIXED);
	assert_int_equal(finish(15000, FIXED)->periods, 0);
	assert_int_equal(finish(50000, FIXED)->short_periods, 5);

	/* This one may have had the core all along. */
	begin_runnable_on_a_silent_core(greedy);
	assert_int_equal(finish(50000, greedy)->periods, 0);
	take((struct trace_event){ TRACE_SWITCH, 50000, .current = 8, .thread = 9 });
	assert_int_equal(finish(60000, greedy)->short_periods, 5);
}

static void what_was_not_judged_does_not_pass(void **state)
{
	begin("", WAITING);
	expect(UNJUDGED);

	begin(FIXED, ASLEEP);
	finish(100000, FIXED);
	expect(UNJUDGED);

	begin(FIXED, WAITING);
	run(1000, 3000, ASLEEP);
	finish(20000, FIXED);
	expect(UNJUDGED);
	finish(30000, FIXED);
	expect(KEPT);
	answer_list(30000, "{'vms': [{'name': 'b', 'state': 'absent'}]}");
	expect(UNJUDGED);

	/* The gap breaks no promise either. */
	fixed_but_for(CORE, 1000, 3000);
	take((struct trace_event){ TRACE_LOSS, .ns = 150000 });
	leave(120000, WAITING);
	for_periods(start, 15, 20) run(start + 1000, start + 3000, WAITING);
	assert_int_equal(finish(200000, FIXED)->periods, 15);
	expect(UNJUDGED);
}

static void tasks_that_come_and_go_fill_no_memory(void **state)
{
	begin("", WAITING);
	for (u64 i = 0; i < 1000; i++) {
		char *task AUTO_FREE = format_text(
			"{'name': '%llu', 'tid': 7, 'core': 2, 'period': 1000, 'deadline': 1000, 'budget': 500}",
			i);

		answer(i * 10000, task);
		run(i * 10000, i * 10000 + 100, i == 900 ? WAITING : ASLEEP);
		answer(i * 10000 + 5000, task);
		if (i == 899)
			expect(KEPT);
	}
	answer(10000000, "");
	assert_int_equal(audit->nr_accounts, MOST_ENDED_TASKS + 1);
	expect(BROKEN);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_window_may_lack_the_tolerance_and_no_more),
		cmocka_unit_test(time_elsewhere_is_no_substitute),
		cmocka_unit_test(small_losses_do_not_hide_in_the_tolerance),
		cmocka_unit_test(a_thread_that_sleeps_or_yields_needs_less),
		cmocka_unit_test(a_yield_at_the_end_of_a_turn_may_end_the_next_job),
		cmocka_unit_test(a_run_to_be_parked_is_no_start),
		cmocka_unit_test(windows_follow_a_rate_and_a_table),
		cmocka_unit_test(windows_follow_an_early_switch),
		cmocka_unit_test(a_timer_counts_from_when_it_was_due),
		cmocka_unit_test(a_timer_that_an_interrupt_sets_belongs_to_whom_it_has_woken),
		cmocka_unit_test(a_guests_timer_may_be_set_twice_to_make_up_a_tick),
		cmocka_unit_test(a_guests_timer_outlasts_a_sleep_that_something_else_ends),
		cmocka_unit_test(a_thread_keeps_its_timer_when_it_wakes_another),
		cmocka_unit_test(a_timer_long_after_a_queued_wake_up_is_the_wakers_own),
		cmocka_unit_test(a_held_timer_that_was_overdue_counts_from_the_sleep),
		cmocka_unit_test(a_wake_up_from_afar_counts_from_when_it_was_sent),
		cmocka_unit_test(a_timer_of_a_later_interrupt_is_not_the_woken_threads),
		cmocka_unit_test(an_answer_may_take_its_deadline_and_the_tolerance),
		cmocka_unit_test(an_answer_that_needs_too_much_is_late_but_breaks_nothing),
		cmocka_unit_test(a_thread_that_never_sleeps_is_owed_each_budget),
		cmocka_unit_test(on_long_slots_a_deadline_counts_from_the_boundary),
		cmocka_unit_test(a_change_is_not_held_against_either_promise),
		cmocka_unit_test(a_thread_that_is_in_no_event_is_judged_too),
		cmocka_unit_test(what_was_not_judged_does_not_pass),
		cmocka_unit_test(tasks_that_come_and_go_fill_no_memory),
	};
	int failures;

	seed_random(1);
	failures = cmocka_run_group_tests(tests, NULL, NULL);
	audit_release(&audit);
	return failures;
}

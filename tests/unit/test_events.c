// SPDX-License-Identifier: GPL-2.0-only
/* Event-triggered tasks: the promise, and admission against demand and against every pattern. */
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "oracle.h"
#include "unit.h"

#define MAX_DEMANDS 6

struct set {
	size_t count;
	struct ssm_demand demands[MAX_DEMANDS];
};

/* The first is event-triggered. */
static struct set random_set(size_t most, const u32 *periods, size_t nr_periods)
{
	struct set set = { .count = random_in(2, (u32)most) };

	for (size_t i = 0; i < set.count; i++) {
		struct ssm_demand *demand = &set.demands[i];

		demand->on_event = !i || !random_in(0, 3);
		demand->period = periods[random_in(0, (u32)nr_periods - 1)];
		demand->offset = demand->on_event ? 0 : random_in(0, demand->period - 1);
		demand->deadline = random_in(1, demand->period - demand->offset);
		demand->budget = random_in(1, (demand->deadline + 1) / 2);
	}
	return set;
}

static bool is_accepted(const struct set *set, struct ssm_refusal *refusal)
{
	return ssm_check(set->demands, set->count, set->count - 1, refusal) == SSM_OK;
}

static u32 due_at_end_of(const struct ssm_demand *demand, u32 start, u32 length)
{
	u32 release = length - demand->deadline + (demand->on_event ? 0 : start);

	return length >= demand->deadline && release % demand->period == demand->offset ?
		       demand->budget :
		       0;
}

static bool every_interval_has_room(const struct set *set)
{
	u32 cycle = ssm_cycle_of(set->demands, set->count);

	for (u32 start = 0; start < cycle; start++) {
		for (u32 length = 1, needed = 0; length <= 3 * cycle; length++) {
			for (size_t i = 0; i < set->count; i++)
				needed += due_at_end_of(&set->demands[i], start, length);
			if (needed > length)
				return false;
		}
	}
	return true;
}

static bool has_room_with(struct set set, u32 budget, u32 deadline)
{
	set.demands[set.count - 1].budget = budget;
	set.demands[set.count - 1].deadline = deadline;
	return every_interval_has_room(&set);
}

static void check_advice(const struct set *set, const struct ssm_refusal *refusal)
{
	const struct ssm_demand *last = &set->demands[set->count - 1];
	u32 budget = refusal->largest_budget, deadline = refusal->shortest_deadline;

	assert_true(!budget || has_room_with(*set, budget, last->deadline));
	assert_false(has_room_with(*set, budget + 1, last->deadline));
	assert_true(!deadline || has_room_with(*set, last->budget, deadline));
	assert_false(has_room_with(*set, last->budget,
				   deadline ? deadline - 1 : last->period - last->offset));
	assert_true(refusal->reason != SSM_CROWDED || refusal->needed > refusal->length);
}

static void admission_and_its_advice_agree_with_processor_demand(void **state)
{
	static const u32 periods[] = { 5, 6, 10, 12, 15, 20, 30, 60 };
	int accepted = 0, thanks_to_offsets = 0, advised = 0;

	seed_random(1);
	for (int i = 0; i < 4000; i++) {
		struct set set = random_set(MAX_DEMANDS, periods, COUNT(periods));
		struct ssm_refusal refusal;
		bool fits = is_accepted(&set, &refusal);

		assert_int_equal(fits, every_interval_has_room(&set));
		if (!fits)
			check_advice(&set, &refusal);
		for (size_t j = 0; j < set.count; j++)
			set.demands[j].offset = 0;
		accepted += fits;
		thanks_to_offsets += fits && !is_accepted(&set, NULL);
		advised += !fits && refusal.shortest_deadline;
	}
	printf("%d accepted, %d only thanks to their offsets; %d told a deadline\n", accepted,
	       thanks_to_offsets, advised);
	assert_true(accepted > 500 && thanks_to_offsets > 100 && advised > 100);
}

static struct exploration {
	const struct set *set;
	void *seen;
	long nr_states;
} exploration;

static int compare_texts(const void *left, const void *right)
{
	return strcmp(left, right);
}

/* Two states with the same future have the same text. */
static bool is_new(const struct oracle *oracle)
{
	const struct set *set = exploration.set;
	char *text = calloc(3 * (size_t)oracle->count + 2, 1), *next = text;

	assert_non_null(text);
	*next++ = (char)(1 + oracle->now % ssm_cycle_of(set->demands, set->count));
	for (int i = 0; i < oracle->count; i++) {
		const struct stream *stream = &oracle->streams[i];

		*next++ = (char)(1 + stream->remaining);
		*next++ = (char)(1 + (stream->remaining ? stream->due - oracle->now : 0));
		*next++ = (char)(1 + ssm_max((u64)stream->ready, (u64)oracle->now) - oracle->now);
	}
	if (*(char **)tsearch(text, &exploration.seen, compare_texts) != text) {
		free(text);
		return false;
	}
	exploration.nr_states++;
	return true;
}

/* Before each slot a task stays awake, sleeps, or naps. @choice has a digit for each. */
static bool run_slot_after(struct oracle *oracle, u32 choice)
{
	struct stream *best = NULL;

	for (size_t task = 0; task < exploration.set->count; task++) {
		if (!exploration.set->demands[task].on_event)
			continue;
		if (choice % 3)
			oracle_sleep(oracle, (int)task);
		oracle->awake[task] = choice % 3 != 1;
		choice /= 3;
	}
	oracle_begin_slot(oracle);
	for (struct stream *each = oracle->streams; each < oracle->streams + oracle->count; each++)
		best = each->remaining && (!best || each->due < best->due) ? each : best;
	if (best)
		best->remaining--;
	return oracle_end_slot(oracle);
}

static bool some_pattern_misses(const struct oracle *first, u32 nr_choices)
{
	size_t size = offsetof(struct oracle, streams) + first->count * sizeof(struct stream);
	struct oracle oracle;
	bool misses = false;
	char *stack;
	size_t depth = 1, room = 1;

	stack = malloc(size);
	assert_non_null(stack);
	memcpy(stack, first, size);
	while (depth && !misses) {
		struct oracle from;

		memcpy(&from, stack + --depth * size, size);
		for (u32 choice = 0; choice < nr_choices && !misses; choice++) {
			memcpy(&oracle, &from, size);
			misses = !run_slot_after(&oracle, choice);
			if (!is_new(&oracle))
				continue;
			if (depth == room)
				stack = reallocarray(stack, room *= 2, size);
			assert_non_null(stack);
			memcpy(stack + depth++ * size, &oracle, size);
		}
	}
	free(stack);
	return misses;
}

static bool can_miss(const struct set *set)
{
	struct oracle oracle = { 0 };
	u32 nr_choices = 1;
	bool misses;

	for (size_t task = 0; task < set->count; task++) {
		const struct ssm_demand *each = &set->demands[task];

		for (u32 i = 0; i < (each->on_event ? each->budget : 1); i++)
			oracle_add(&oracle,
				   (struct stream){ (int)task, 0, each->period, each->offset,
						    each->deadline,
						    each->on_event ? 1 : each->budget, 0,
						    ORACLE_FOREVER, .is_token = each->on_event });
		nr_choices *= each->on_event ? 3 : 1;
	}
	exploration.set = set;
	exploration.seen = NULL;
	misses = some_pattern_misses(&oracle, nr_choices);
	tdestroy(exploration.seen, free);
	return misses;
}

static void a_set_is_refused_exactly_if_some_pattern_of_waking_misses(void **state)
{
	static const u32 periods[] = { 3, 4, 6 };
	int accepted = 0, nr_sets = 300;

	seed_random(2);
	for (int i = 0; i < nr_sets; i++) {
		struct set set = random_set(3, periods, COUNT(periods));
		bool fits;

		/* Three that wake have too many states. */
		set.demands[2].on_event = false;
		fits = is_accepted(&set, NULL);
		assert_int_equal(fits, !can_miss(&set));
		accepted += fits;
	}
	printf("%d of %d sets accepted; %ld states\n", accepted, nr_sets, exploration.nr_states);
	assert_in_range(accepted, nr_sets / 5, nr_sets * 4 / 5);
}

static struct ssm *ssm;
static struct ssm_core *core;
static struct ssm_task tasks[MAX_DEMANDS], *const relay = tasks;
static u64 slot;

static int ended;

static void count_ends(enum ssm_notice_kind kind, struct ssm_task *task, u32 cpu, u64 when,
		       u32 nr_slots)
{
	ended += kind == SSM_NOTICE_ENDED && task == relay;
}

static void start(const struct set *set)
{
	struct ssm_config config = { (u32[]){ 0 }, .nr_cores = 1, .notify = count_ends };

	assert_int_equal(ssm_create(&config, &ssm), SSM_OK);
	core = ssm_core(ssm, 0);
	slot = 0;
	for (size_t i = 0; i < MAX_DEMANDS; i++)
		ssm_task_init(&tasks[i]);
	for (size_t i = 0; i < set->count; i++) {
		const struct ssm_demand *each = &set->demands[i];
		struct ssm_job_spec job = { 0, each->offset, each->deadline, each->budget };
		struct ssm_request request = {
			&tasks[i], { each->period, 1, &job, .on_event = each->on_event }
		};
		struct ssm_answer answer;

		assert_int_equal(ssm_admit(ssm, &request, 1, false, &answer), SSM_OK);
		if (i)
			ssm_wake(&tasks[i]);
	}
}

static void start_alone(u32 budget, u32 deadline, u32 period)
{
	start(&(struct set){ 1, { { period, 0, deadline, budget, .on_event = true } } });
}

static void stop(void)
{
	for (size_t i = 0; i < MAX_DEMANDS; i++)
		ssm_remove(ssm, &tasks[i]);
	ssm_destroy(ssm);
}

static bool relay_has_next_slot(void)
{
	u64 until;
	bool has_it = ssm_take(core, slot++, false, &until) == relay;

	ssm_decide(core);
	return has_it;
}

/* As much work as it may have, at random moments. The others never sleep. */
static void check_promise(const struct ssm_demand *demand)
{
	u64 arrived[400] = { 0 };
	u32 first = 0, last = 0;

	while (last < COUNT(arrived) - demand->budget) {
		for (u32 work = random_in(0, 3) ? 0 : random_in(1, demand->budget); work; work--) {
			if (last < demand->budget ||
			    arrived[last - demand->budget] + demand->period <= slot)
				arrived[last++] = slot;
		}
		if (first < last)
			ssm_wake(relay);
		first += relay_has_next_slot();
		assert_true(first == last ||
			    (first < last && slot < arrived[first] + demand->deadline));
		if (first == last)
			ssm_sleep(relay);
	}
	assert_int_equal(ssm_counter_read(&relay->exhaustions), 0);
}

static void work_within_the_budget_is_done_within_the_deadline(void **state)
{
	static const u32 periods[] = { 6, 10, 15, 30, 60 };

	seed_random(3);
	for (int done = 0; done < 60;) {
		struct set set = random_set(MAX_DEMANDS, periods, COUNT(periods));

		if (!is_accepted(&set, NULL))
			continue;
		start(&set);
		check_promise(set.demands);
		stop();
		done++;
	}
}

static void a_task_that_never_sleeps_gets_its_budget_and_is_counted_as_run_out(void **state)
{
	u32 given = 0;

	start_alone(3, 3, 10);
	assert_true(ssm_wake(relay));
	while (slot < 100)
		given += relay_has_next_slot();
	ssm_core_status(core, &(struct ssm_core_status){ 0 });
	assert_int_equal(given, 30);
	assert_int_equal(ssm_counter_read(&relay->exhaustions), 10);
	stop();
}

static void updates_that_come_faster_than_they_settle_are_refused(void **state)
{
	struct ssm_job_spec job = { 0, 0, 4, 1 };
	struct ssm_request requests[] = { { relay, { 10, 1, &job, .on_event = true } },
					  { &tasks[1], { 10, 1, .jobs = &job } } };
	struct ssm_answer answer;
	u32 updates = 0;

	/* A server that has begun would take each change in place. */
	start(&(struct set){ 1, { { 10, 0, 3, .budget = 3 } } });
	relay_has_next_slot();
	/* The other task's period puts each boundary further off. */
	do {
		requests[1].spec.period *= 3;
		job.deadline++;
	} while (ssm_switch(ssm, requests, 2, false, &answer) == SSM_OK && ++updates);
	assert_int_equal(updates, SSM_MAX_SERVERS);
	assert_int_equal(answer.refusal.reason, SSM_UNSETTLED);
	while (slot < 200)
		relay_has_next_slot();
	assert_int_equal(ssm_switch(ssm, requests, 2, false, &answer), SSM_OK);
	stop();
}

static void one_that_is_retired_during_a_nap_is_reported_once_its_slot_is_over(void **state)
{
	struct ssm_answer answer;

	start_alone(3, 10, 10);
	assert_int_equal(ssm_switch(ssm, &(struct ssm_request){ .task = relay }, 1, false, &answer),
			 SSM_OK);
	ssm_wake(relay);
	assert_true(relay_has_next_slot());
	ssm_sleep(relay);
	ssm_wake(relay);
	assert_false(ssm_task_reap(relay));
	ended = 0;
	assert_false(relay_has_next_slot());
	assert_true(ended && ssm_task_reap(relay));
	stop();
}

static void take_a_slot_now_and_then(void)
{
	if (!random_in(0, 999))
		relay_has_next_slot();
}

/* Each attempt takes longer than the last, since it has more starts to look at. */
static void a_job_that_takes_ever_longer_to_check_is_refused_in_the_end(void **state)
{
	struct ssm_request request = { &tasks[3],
				       { 0, 1, .jobs = &(struct ssm_job_spec){ 0, 0, 50, 1 } } };
	struct ssm_answer answer;

	start(&(struct set){ 3,
			     { { 8, 0, 8, 1, .on_event = true },
			       { 4, 0, 4, .budget = 1 },
			       { 1 << 17, 0, 1 << 17, .budget = 20000 } } });
	on_breathe = take_a_slot_now_and_then;
	assert_int_equal(ssm_submit(ssm, &request, 1, false, &answer), SSM_REFUSED);
	on_breathe = NULL;
	assert_int_equal(answer.refusal.reason, SSM_TOO_HARD);
	stop();
}

/* Each start has to be followed for a long way, and there are many. */
static void past_the_limit_of_effort_it_refuses_and_says_so(void **state)
{
	const u32 count = 20000, period = 4 * count;
	struct ssm_demand *demands = calloc(count + 1, sizeof(*demands));
	struct ssm_refusal refusal;

	assert_non_null(demands);
	for (u32 i = 0; i < count; i++)
		demands[i] = (struct ssm_demand){ period, 4 * i, 4, .budget = 1 };
	demands[count] = (struct ssm_demand){ period, 0, 4, 1, .on_event = true };
	assert_int_equal(ssm_check(demands, count + 1, count, &refusal), SSM_REFUSED);
	assert_int_equal(refusal.reason, SSM_TOO_HARD);
	free(demands);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(admission_and_its_advice_agree_with_processor_demand),
		cmocka_unit_test(a_set_is_refused_exactly_if_some_pattern_of_waking_misses),
		cmocka_unit_test(work_within_the_budget_is_done_within_the_deadline),
		cmocka_unit_test(
			a_task_that_never_sleeps_gets_its_budget_and_is_counted_as_run_out),
		cmocka_unit_test(updates_that_come_faster_than_they_settle_are_refused),
		cmocka_unit_test(
			one_that_is_retired_during_a_nap_is_reported_once_its_slot_is_over),
		cmocka_unit_test(a_job_that_takes_ever_longer_to_check_is_refused_in_the_end),
		cmocka_unit_test(past_the_limit_of_effort_it_refuses_and_says_so),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

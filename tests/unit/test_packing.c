// SPDX-License-Identifier: GPL-2.0-only
/* Moving VMs to make room: as few as brute force finds, and whatever the order of starting. */
#include <stdio.h>
#include <stdlib.h>

#include "plan/needs.h"
#include "plan/placement.h"
#include "unit.h"

#define MOST_VMS 16
#define MOST_THREADS 3
#define ORDERS 4

struct guest {
	struct needs needs;
	struct need each[MOST_THREADS];
	struct ssm_job_spec asked[MOST_THREADS];
	/* While it is admitted. */
	struct ssm_job_spec has[MOST_THREADS];
};

static struct platform platform;
static struct guest guests[MOST_VMS];

static void add_thread(struct guest *guest, u32 member, u32 budget, u32 deadline, u32 period,
		       bool on_event)
{
	size_t i = guest->needs.count++;

	guest->asked[i] = (struct ssm_job_spec){ ANY_CORE, 0, deadline, budget };
	guest->each[i] = (struct need){ member, .task = { "vm", period, 1, &guest->asked[i],
							  platform.cores, .on_event = on_event } };
	guest->needs.nr_vcpus += !member_is_io(member);
}

/* In microseconds: a motion controller, a PLC, a relay with its I/O, a fixed window or a logger. */
static void make_guest(struct guest *guest, bool with_events)
{
	u32 kind = random_in(with_events ? 0 : 1, 4), budget;

	*guest = (struct guest){ .needs.each = guest->each };
	if (kind == 0) {
		budget = 100 * random_in(2, 6);
		add_thread(guest, 0, budget, 1000, 4000, true);
		add_thread(guest, FIRST_IO_MEMBER, 100, 500, 1000, true);
	} else if (kind == 1) {
		budget = 50 * random_in(3, 9);
		guest->needs.gang = true;
		add_thread(guest, 0, budget, 1000, 1000, false);
		add_thread(guest, 1, budget, 1000, 1000, false);
	} else if (kind == 2) {
		budget = 500 * random_in(2, 8);
		add_thread(guest, 0, budget, 1000 * random_in(6, 10), 10000, false);
	} else if (kind == 3) {
		budget = 100 * random_in(2, 6);
		add_thread(guest, 0, budget, budget, 2000, false);
		guest->asked->offset = 200 * random_in(0, 7);
	} else {
		add_thread(guest, 0, 1000 * random_in(2, 9), 20000, 20000, false);
	}
}

static void use_cores(u32 count)
{
	platform = (struct platform){ 1000, .housekeeping_budget = 1000,
				      .housekeeping_period = 20000 };
	while (count)
		cpus_add(&platform.cores, count--);
	for (size_t i = 0; i < MOST_VMS; i++) {
		for (size_t j = 0; j < MOST_THREADS; j++)
			guests[i].each[j].task.cores = platform.cores;
	}
}

static struct bundle *add_guest(struct packing *packing, const struct guest *guest,
				enum standing standing, bool pins_events)
{
	struct bundle *bundle = packing_add(packing, "vm", standing);

	needs_add_to_bundle(&guest->needs, true, false, bundle);
	for (size_t i = 0; standing != BUNDLE_IS_NEW && i < bundle->count; i++) {
		bundle->jobs[i].job = guest->has[i];
		if (pins_events && bundle->jobs[i].task->on_event) {
			bundle->jobs[i].cores = (struct cpus){ 0 };
			cpus_add(&bundle->jobs[i].cores, guest->has[i].core);
		}
	}
	return bundle;
}

static struct layout *layout_of(struct guest **order, size_t count)
{
	struct layout *layout = layout_create(&platform);

	for (size_t i = 0; i < count; i++) {
		for (size_t j = 0; j < order[i]->needs.count; j++)
			layout_add(layout, &order[i]->each[j].task, &order[i]->has[j]);
	}
	return layout;
}

/* As an admission does at first. */
static bool place_alone(struct guest **order, size_t index)
{
	struct layout *layout CLEANUP(layout_release) = layout_of(order, index);
	struct guest *guest = order[index];
	struct task tasks[MOST_THREADS];

	for (size_t i = 0; i < guest->needs.count; i++) {
		guest->has[i] = guest->asked[i];
		tasks[i] = guest->each[i].task;
		tasks[i].jobs = &guest->has[i];
	}
	return !place_tasks(layout, tasks, guest->needs.count,
			    guest->needs.gang ? GROUP_GANG : GROUP_SPREAD, NULL);
}

static void assert_all_fit(struct guest **order, size_t count)
{
	struct layout *layout CLEANUP(layout_release) = layout_of(order, count);

	assert_true(layout_all_fit(layout, 0, NULL));
	for (size_t i = 0; i < count; i++) {
		const struct ssm_job_spec *has = order[i]->has, *asked = order[i]->asked;

		assert_true(has->offset >= asked->offset &&
			    has->offset + has->deadline <= asked->offset + asked->deadline);
		if (order[i]->needs.gang)
			assert_true(has[0].core != has[1].core && has[0].offset == has[1].offset &&
				    has->deadline == has->budget);
	}
}

/* Returns how many have moved, or -1. */
static int rearrange(struct guest **order, size_t index, bool pins_events)
{
	struct packing packing CLEANUP(packing_release) = { &platform, .nr_hosts = 1 };
	int moves = 0;

	for (size_t i = 0; i <= index; i++)
		add_guest(&packing, order[i], i < index ? BUNDLE_MAY_MOVE : BUNDLE_IS_NEW,
			  pins_events);
	if (!pack_with_fewest_moves(&packing, REARRANGING_EFFORT))
		return -1;
	for (size_t i = 0; i <= index; i++) {
		for (size_t j = 0; j < packing.bundles[i].count; j++)
			order[i]->has[j] = packing.bundles[i].jobs[j].job;
		moves += packing.bundles[i].has_moved;
	}
	assert_all_fit(order, index + 1);
	return moves;
}

/* On exactly as many cores as it needs, as far as the search can tell. */
static void make_tight_set(size_t count, bool with_events, struct guest **order)
{
	struct packing packing CLEANUP(packing_release) = { &platform, .nr_hosts = 1 };

	use_cores(2 * MOST_VMS);
	for (size_t i = 0; i < count; i++) {
		make_guest(&guests[i], with_events);
		add_guest(&packing, &guests[i], BUNDLE_IS_NEW, false);
		order[i] = &guests[i];
	}
	assert_true(pack_on_fewest_cores(&packing, REARRANGING_EFFORT / 16));
	use_cores(packing.nr_cores);
}

static void shuffle(struct guest **order, size_t count)
{
	for (size_t i = 1; i < count; i++) {
		size_t other = random_in(0, (u32)i);
		struct guest *guest = order[i];

		order[i] = order[other];
		order[other] = guest;
	}
}

enum way { WITHOUT_MOVES, EVENTS_STAY, ALL_MOVE, NR_WAYS };

static bool is_any_refused(struct guest **order, size_t count, enum way way)
{
	for (size_t i = 0; i < count; i++) {
		if (!place_alone(order, i) &&
		    (way == WITHOUT_MOVES || rearrange(order, i, way == EVENTS_STAY) < 0))
			return true;
	}
	return false;
}

static void count_refusals(bool with_events, long refused[NR_WAYS])
{
	const char *asked = getenv("TT_VM_SETS");
	long nr_sets = asked ? strtol(asked, NULL, 10) : 13;

	seed_random(1 + with_events);
	for (long set = 0; set < nr_sets; set++) {
		size_t count = 4 + (size_t)set % (MOST_VMS - 3);
		bool is_refused[NR_WAYS] = { false };
		struct guest *order[MOST_VMS];

		make_tight_set(count, with_events, order);
		for (int i = 0; i < ORDERS; i++) {
			shuffle(order, count);
			for (enum way way = 0; way < (with_events ? NR_WAYS : ALL_MOVE); way++)
				is_refused[way] = is_refused[way] ||
						  is_any_refused(order, count, way);
		}
		for (enum way way = 0; way < NR_WAYS; way++)
			refused[way] += is_refused[way];
	}
	printf("Of %ld sets %s, some order was refused in %ld without moves and in %ld with them",
	       nr_sets, with_events ? "with relays" : "of timed VMs", refused[WITHOUT_MOVES],
	       refused[EVENTS_STAY]);
	if (with_events)
		printf(", or in %ld while the relays are off", refused[ALL_MOVE]);
	puts(".");
}

static void timed_vms_that_fit_are_admitted_in_any_order(void **state)
{
	long refused[NR_WAYS] = { 0 };

	count_refusals(false, refused);
	assert_true(refused[WITHOUT_MOVES] > 0);
	assert_int_equal(refused[EVENTS_STAY], 0);
}

static void so_are_relays_unless_one_that_runs_would_have_to_move(void **state)
{
	long refused[NR_WAYS] = { 0 };

	count_refusals(true, refused);
	assert_true(refused[EVENTS_STAY] < refused[WITHOUT_MOVES]);
	assert_int_equal(refused[ALL_MOVE], 0);
}

static bool fits_moving(struct guest **order, size_t index, unsigned int movers)
{
	struct packing packing CLEANUP(packing_release) = { &platform, .nr_hosts = 1 };

	for (size_t i = 0; i <= index; i++)
		add_guest(&packing, order[i],
			  i == index || (movers >> i & 1) ? BUNDLE_IS_NEW : BUNDLE_IS_FIXED, false);
	return pack_on_fewest_cores(&packing, REARRANGING_EFFORT);
}

static int fewest_moves_by_trying_all(struct guest **order, size_t index)
{
	for (int count = 0; count <= (int)index; count++) {
		for (unsigned int movers = 0; movers < 1U << index; movers++) {
			if (__builtin_popcount(movers) == count &&
			    fits_moving(order, index, movers))
				return count;
		}
	}
	return -1;
}

static void no_more_are_moved_than_must_be(void **state)
{
	int nr_rearranged = 0, most = 0;

	seed_random(3);
	while (nr_rearranged < 30) {
		struct guest *order[MOST_VMS];
		size_t count = random_in(4, 7);

		make_tight_set(count, true, order);
		shuffle(order, count);
		for (size_t i = 0; i < count; i++) {
			int fewest;

			if (place_alone(order, i))
				continue;
			fewest = fewest_moves_by_trying_all(order, i);
			assert_int_equal(rearrange(order, i, false), fewest);
			most = fewest > most ? fewest : most;
			nr_rearranged++;
		}
	}
	assert_true(most >= 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_more_are_moved_than_must_be),
		cmocka_unit_test(timed_vms_that_fit_are_admitted_in_any_order),
		cmocka_unit_test(so_are_relays_unless_one_that_runs_would_have_to_move),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

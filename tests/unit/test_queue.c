// SPDX-License-Identifier: GPL-2.0-only
#include "ssm/core/queue.h"
#include "unit.h"

#define JOBS 2000

static struct ssm_job jobs[JOBS];
static bool queued[JOBS];

static bool goes_before(const struct ssm_job *a, const struct ssm_job *b)
{
	return a->due < b->due || (a->due == b->due && a->rank < b->rank);
}

static void check_pick(const struct ssm_queue *queue, u64 now)
{
	const struct ssm_job *best = NULL;
	u64 valid_until, next_rival = SSM_NEVER;

	for (size_t i = 0; i < JOBS; i++) {
		if (queued[i] && jobs[i].release <= now && (!best || goes_before(&jobs[i], best)))
			best = &jobs[i];
	}
	for (size_t i = 0; i < JOBS; i++) {
		if (queued[i] && (!best || goes_before(&jobs[i], best)))
			next_rival = ssm_min(next_rival, jobs[i].release);
	}
	assert_ptr_equal(ssm_queue_pick(queue, now, &valid_until), best);
	assert_int_equal(valid_until, next_rival);
}

static void the_pick_is_that_of_a_linear_search(void **state)
{
	struct ssm_queue queue = { 0 };

	seed_random(1);
	for (int step = 0; step < 20000; step++) {
		u32 i = random_in(0, JOBS - 1);

		if (queued[i]) {
			ssm_queue_remove(&queue, &jobs[i]);
		} else {
			ssm_job_init(&jobs[i],
				     &(struct ssm_demand){ 0, 0, random_in(1, 300), .budget = 1 },
				     random_in(5, 300), i);
			ssm_queue_add(&queue, &jobs[i]);
		}
		queued[i] = !queued[i];
		check_pick(&queue, random_in(0, 40));
	}
}

static void jobs_added_in_order_leave_it_shallow(void **state)
{
	struct ssm_queue queue = { 0 };

	for (u32 i = 0; i < JOBS; i++) {
		ssm_job_init(&jobs[i], &(struct ssm_demand){ JOBS, i, 1, .budget = 1 }, 0, i);
		ssm_queue_add(&queue, &jobs[i]);
	}
	for (u32 i = 0; i < 3 * JOBS; i++) {
		assert_int_equal(ssm_queue_first(&queue)->release, i);
		ssm_queue_advance(&queue, ssm_queue_first(&queue));
		assert_in_range(queue.root->height, 11, 15);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_pick_is_that_of_a_linear_search),
		cmocka_unit_test(jobs_added_in_order_leave_it_shallow),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

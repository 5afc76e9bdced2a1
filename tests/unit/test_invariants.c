// SPDX-License-Identifier: GPL-2.0-only
/* The core's assertions notice a damaged core and a misused lock. */
#include "unit.h"

#include "ssm/core/internal.h"

static struct ssm *ssm;
static struct ssm_core *core;
static struct ssm_task task;

/* Slot 0 has begun, and the task's next turns are decided. */
static int create(void **state)
{
	struct ssm_config config = { (u32[]){ 0, 1 }, .nr_cores = 2 };
	struct ssm_request request = { &task,
				       { 5, 1, .jobs = &(struct ssm_job_spec){ 0, 0, 4, 2 } } };
	struct ssm_answer answer;
	u64 until;

	task = (struct ssm_task){ 0 };
	assert_int_equal(ssm_create(&config, &ssm), SSM_OK);
	assert_int_equal(ssm_admit(ssm, &request, 1, false, &answer), SSM_OK);
	core = ssm_core(ssm, 0);
	assert_ptr_equal(ssm_take(core, 0, false, &until), &task);
	ssm_decide(core);
	return 0;
}

static int destroy(void **state)
{
	ssm_remove(ssm, &task);
	ssm_destroy(ssm);
	return 0;
}

static void lock_and_unlock(void)
{
	ssm_unlock_core(core, ssm_lock_core(core));
}

static void expect_noticed_64(u64 *field, u64 wrong)
{
	u64 right = *field;

	*field = wrong;
	expect_assert_failure(lock_and_unlock());
	*field = right;
	lock_and_unlock();
}

static void expect_noticed_32(u32 *field, u32 wrong)
{
	u32 right = *field;

	*field = wrong;
	expect_assert_failure(lock_and_unlock());
	*field = right;
	lock_and_unlock();
}

static void each_cursor_out_of_order_is_noticed(void **state)
{
	expect_noticed_64(&core->now, core->until + 1);
	expect_noticed_64(&core->taken, core->until + 1);
	expect_noticed_64(&core->until, core->decided + 1);
	expect_noticed_64(&core->turns[0].end, core->until);
	expect_noticed_64(&core->decided, core->decided + 1);
}

static void a_damaged_job_is_noticed(void **state)
{
	struct ssm_live_job *live = task.jobs;

	expect_noticed_32(&live->nr_stretches, live->nr_stretches + 1);
	expect_noticed_32(&live->job.remaining, 0);
	expect_noticed_32(&core->running.remaining, live->job.budget);
	expect_noticed_64(&live->job.due, live->job.due + 1);
}

static void a_call_without_the_cores_lock_is_noticed(void **state)
{
	expect_assert_failure(ssm_catch_up(core));
	expect_assert_failure(ssm_decide_stretch(core, true));
	ssm_lock_core(ssm_core(ssm, 1));
	expect_assert_failure(ssm_take_back_stretches(core));
}

static void a_second_lock_or_sleeping_under_one_is_noticed(void **state)
{
	ssm_lock_core(core);
	expect_assert_failure(ssm_lock_core(ssm_core(ssm, 1)));
	ssm_lock_core(core);
	expect_assert_failure(ssm_breathe());
}

static void changing_the_queue_outside_an_edit_is_noticed(void **state)
{
	ssm_lock_core(core);
	expect_assert_failure(ssm_job_leave(task.jobs));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, create, destroy)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(each_cursor_out_of_order_is_noticed),
		TEST(a_damaged_job_is_noticed),
		TEST(a_call_without_the_cores_lock_is_noticed),
		TEST(a_second_lock_or_sleeping_under_one_is_noticed),
		TEST(changing_the_queue_outside_an_edit_is_noticed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

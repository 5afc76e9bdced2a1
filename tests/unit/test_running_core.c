// SPDX-License-Identifier: GPL-2.0-only
/* A core that runs tasks of any period while others come and go. */
#include <stdio.h>

#include "random_demands.h"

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
		cmocka_unit_test(a_running_core_keeps_every_promise),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "clocked.h"

struct clocked host;

static u64 read_clock(void)
{
	return host.slot;
}

static void cut_short(u32 core)
{
	host.ask_again = true;
}

static void count_misses(enum ssm_notice_kind kind, struct ssm_task *task, u32 core, u64 slot,
			 u32 nr_slots)
{
	host.miss_events += kind == SSM_NOTICE_MISS;
}

void host_start(u64 slot_ns, u32 housekeeping_period)
{
	struct ssm_config config = { (u32[]){ 0 },
				     1,
				     housekeeping_period / 20,
				     housekeeping_period,
				     .slot_ns = slot_ns,
				     .dispatch_ns = DISPATCH * SHORT_SLOT_NS,
				     .housekeeping = &host.housekeeping,
				     .notify = count_misses,
				     .clock = read_clock,
				     .turn_cut_short = cut_short };

	host = (struct clocked){ 0 };
	assert_int_equal(ssm_create(&config, &host.ssm), SSM_OK);
	host.core = ssm_core(host.ssm, 0);
	for (int i = 0; i < NR_TASKS; i++)
		ssm_task_init(&host.tasks[i]);
	host_running();
}

int host_stop(void **state)
{
	on_breathe = NULL;
	for (int i = 0; host.ssm && i < NR_TASKS; i++)
		ssm_remove(host.ssm, &host.tasks[i]);
	ssm_destroy(host.ssm);
	host.ssm = NULL;
	return 0;
}

struct ssm_task *host_running(void)
{
	if (!host.ask_again && host.slot < host.until)
		return host.running;
	host.ask_again = false;
	host.interrupts++;
	host.running = ssm_take(host.core, host.slot, false, &host.until);
	assert_true(host.until > host.slot);
	if (host.interrupts % 3)
		ssm_decide(host.core);
	return host.running;
}

struct ssm_task *host_next_slot(void)
{
	host_running();
	host.slot++;
	if (host_running() && host.running != &host.housekeeping)
		host.had[host.running - host.tasks]++;
	return host.running;
}

void host_run_to(u64 slot)
{
	while (host.slot < slot)
		host_next_slot();
}

static enum ssm_result try_from(typeof(ssm_admit) change, int first, size_t count,
				const struct ssm_demand *demands)
{
	struct ssm_request requests[NR_TASKS];
	struct ssm_job_spec jobs[NR_TASKS];

	for (size_t i = 0; i < count; i++) {
		const struct ssm_demand *each = &demands[i];

		jobs[i] = (struct ssm_job_spec){ 0, each->offset, each->deadline, each->budget };
		requests[i] = (struct ssm_request){ &host.tasks[first + i],
						    { each->period, 1, &jobs[i], each->on_event,
						      each->fraction } };
	}
	return change(host.ssm, requests, count, false, &host.answer);
}

enum ssm_result host_try(typeof(ssm_admit) change, size_t count, const struct ssm_demand *demands)
{
	return try_from(change, 0, count, demands);
}

void host_admit(int index, struct ssm_demand demand)
{
	assert_int_equal(try_from(ssm_admit, index, 1, &demand), SSM_OK);
	host_run_to(host.tasks[index].first_release - 1);
}

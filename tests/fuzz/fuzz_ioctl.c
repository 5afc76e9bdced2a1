// SPDX-License-Identifier: GPL-2.0-only
/* Any bytes as requests to the module: its validation, and the core behind it. */
#include <string.h>

#include "fuzz.h"
#include "ssm/core/ssm.h"
#include "ssm/module/validate.h"

#define NR_TASKS 6
#define MAX_JOBS 4

struct input {
	const uint8_t *data;
	size_t size;
};

static u32 next_byte(struct input *input)
{
	if (!input->size)
		return 0;
	input->size--;
	return *input->data++;
}

/* Mostly small, so that requests get far, and sometimes at a limit. */
static u32 next_number(struct input *input)
{
	static const u32 edges[] = { SSM_MAX_CYCLE + 1, SSM_MAX_DEADLINE + 1, 1U << 31, ~0U - 1,
				     ~0U };
	u32 byte = next_byte(input);

	return byte < 240 ? byte % 13 : edges[byte % ARRAY_SIZE(edges)];
}

static void request(struct ssm *ssm, struct ssm_task *scheduled, u32 command, struct input *input)
{
	struct ssm_ioc_change change = { .nr_tasks = next_number(input),
					 .nr_jobs = next_number(input),
					 .flags = next_byte(input) / 100 };
	struct ssm_ioc_task tasks[2] = { { 0 } };
	struct ssm_job_spec jobs[MAX_JOBS], *next = jobs;
	struct ssm_request requests[2];
	struct ssm_answer answer;

	if (!ssm_change_header_valid(&change) || change.nr_tasks > 2 || change.nr_jobs > MAX_JOBS)
		return;
	for (u32 i = 0; i < change.nr_tasks; i++) {
		tasks[i].flags = next_byte(input) / 15;
		tasks[i].period = next_number(input);
		tasks[i].nr_jobs = next_number(input);
		memset(tasks[i].name, 'x', ssm_min(next_number(input), sizeof(tasks[i].name)));
	}
	if (!ssm_change_tasks_valid(&change, tasks))
		return;
	for (u32 i = 0; i < change.nr_jobs; i++) {
		jobs[i].core = next_number(input);
		jobs[i].offset = next_number(input);
		jobs[i].deadline = next_number(input);
		jobs[i].budget = next_number(input);
	}
	for (u32 i = 0; i < change.nr_tasks; next += tasks[i++].nr_jobs) {
		requests[i] = (struct ssm_request){ &scheduled[i],
						    { tasks[i].period, tasks[i].nr_jobs, next,
						      tasks[i].flags & SSM_TASK_EVENT } };
		scheduled[i].background = tasks[i].flags & SSM_TASK_BACKGROUND;
	}
	(command == 0 ? ssm_admit :
	 command == 1 ? ssm_switch :
			ssm_submit)(ssm, requests, change.nr_tasks, change.flags, &answer);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct ssm_config config = { (u32[]){ 0, 1 }, 2, 1, .housekeeping_period = 10 };
	struct ssm_task tasks[NR_TASKS + 1] = { { 0 } };
	struct input input = { data, size };
	struct ssm *ssm;
	u64 until;

	if (ssm_create(&config, &ssm) != SSM_OK)
		abort();
	for (u64 slot = 0; input.size; slot++) {
		u32 choice = next_byte(&input), command = choice / NR_TASKS % 8;
		struct ssm_task *task = &tasks[choice % NR_TASKS], *first;

		if (command < 3)
			request(ssm, task, command, &input);
		else if (command == 4)
			ssm_job_done(ssm_core(ssm, choice % 2));
		else if (command == 5)
			ssm_wake(task);
		else if (command == 6)
			ssm_sleep_until(task, next_byte(&input), 0);
		if (command == 3 || (task->jobs && ssm_task_reap(task))) {
			ssm_remove(ssm, task);
			*task = (struct ssm_task){ 0 };
		}
		/* No task ever has two cores at once. */
		first = ssm_take(ssm_core(ssm, 0), slot, false, &until);
		if (ssm_take(ssm_core(ssm, 1), slot, false, &until) == first && first)
			abort();
	}
	for (size_t i = 0; i < ARRAY_SIZE(tasks); i++)
		ssm_remove(ssm, &tasks[i]);
	ssm_destroy(ssm);
	return 0;
}

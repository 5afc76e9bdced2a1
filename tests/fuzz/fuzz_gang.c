// SPDX-License-Identifier: GPL-2.0-only
/* Any bytes as some cores' jobs and a gang. It must get the first of all the offsets that fit. */
#include "fuzz.h"
#include "plan/placement.h"

#define NR_CORES 3
#define NR_VCPUS 2
#define BYTES_PER_TASK 6
#define MOST_TASKS 10

static struct task task_from(const uint8_t *bytes, struct ssm_job_spec *job)
{
	static const u32 periods[] = { 10, 12, 20, 25, 30, 60, 100, 120 };
	struct task task = { "task", periods[bytes[0] % ARRAY_SIZE(periods)], 1, .jobs = job };

	task.on_event = bytes[1] % 8 == 0;
	if (bytes[1] % 8 == 1)
		task.fraction = (struct ssm_fraction){ 1, 3 };
	job->core = bytes[2] % NR_CORES;
	job->offset = task.on_event || bytes[3] % 2 ? 0 : bytes[3] % task.period;
	job->deadline = task.period - job->offset - bytes[4] % (task.period - job->offset);
	job->budget = 1 + bytes[5] % job->deadline / 2;
	return task;
}

/* Returns the offset that it got, or ANY_CORE. */
static u32 place_gang(struct layout *layout, const struct task *model, struct ssm_job_spec window)
{
	struct ssm_job_spec jobs[NR_VCPUS];
	struct task gang[NR_VCPUS];
	size_t mark = layout_mark(layout);

	for (size_t i = 0; i < NR_VCPUS; i++) {
		jobs[i] = window;
		jobs[i].core = ANY_CORE;
		gang[i] = *model;
		gang[i].jobs = &jobs[i];
		gang[i].on_event = false;
		gang[i].cores = layout_platform(layout)->cores;
	}
	if (place_tasks(layout, gang, NR_VCPUS, GROUP_GANG, NULL))
		return ANY_CORE;
	layout_rewind(layout, mark);
	return jobs->offset;
}

static bool fits_at(struct layout *layout, struct task model, u32 offset)
{
	size_t mark = layout_mark(layout), free_cores = 0;
	u32 budget = model.jobs->budget;

	model.on_event = false;
	for (u32 core = 0; core < NR_CORES; core++) {
		layout_add(layout, &model, &(struct ssm_job_spec){ core, offset, budget, budget });
		free_cores += layout_fits(layout, core, mark, NULL);
	}
	layout_rewind(layout, mark);
	return free_cores >= NR_VCPUS;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct layout *layout CLEANUP(layout_release) = NULL;
	struct platform platform = { .slot_ns = SHORTEST_SLOT_NS };
	struct ssm_job_spec window, job;
	u32 first = ANY_CORE;
	struct task model;

	if (size < BYTES_PER_TASK)
		return 0;
	for (u32 core = 0; core < NR_CORES; core++)
		cpus_add(&platform.cores, core);
	layout = layout_create(&platform);
	model = task_from(data, &window);
	for (size_t i = 1; i < ssm_min(size / BYTES_PER_TASK, MOST_TASKS); i++) {
		struct task task = task_from(data + i * BYTES_PER_TASK, &job);
		size_t mark = layout_mark(layout);

		layout_add(layout, &task, &job);
		if (!layout_fits(layout, job.core, mark, NULL))
			layout_rewind(layout, mark);
	}
	for (u32 late = 0; first == ANY_CORE && late <= window.deadline - window.budget; late++) {
		if (fits_at(layout, model, window.offset + late))
			first = window.offset + late;
	}
	if (place_gang(layout, &model, window) != first)
		abort();
	return 0;
}

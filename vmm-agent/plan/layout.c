// SPDX-License-Identifier: GPL-2.0-only
#include "plan/layout.h"

#include <stdlib.h>

#include "ssm/core/feasibility.h"

/* Far more than a rounding error, and less than one long slot in a million. */
#define LEAST_SPARE_SHARE 4e-7
/* The test's own count for a job that it releases and ends. */
#define TEST_EFFORT_PER_JOB (2ULL * SSM_EFFORT_PER_JOB)

struct step {
	size_t position; /* among the additions to all cores */
	double share; /* with all before it */
	const char *name;
};

/* The jobs of one core, as a stack. */
struct load {
	size_t count;
	size_t room;
	struct ssm_demand *demands;
	struct step *steps;
};

struct layout {
	struct platform platform;
	u64 effort;
	u64 doubts;
	size_t nr_added;
	struct load loads[SSM_MAX_CPUS];
};

struct layout *layout_create(const struct platform *platform)
{
	struct layout *layout = allocate(1, sizeof(*layout));
	u32 period = platform->housekeeping_period;

	layout->platform = *platform;
	for_each_cpu(core, &platform->cores) {
		struct ssm_job_spec job = { core, 0, period, platform->housekeeping_budget };

		if (job.budget)
			layout_add(layout, &(struct task){ .period = period }, &job);
	}
	return layout;
}

struct layout *layout_with_housekeeping(const struct layout *layout, u32 budget, u32 period)
{
	struct platform platform = layout->platform;
	size_t first_task = platform.housekeeping_budget ? 1 : 0;
	struct layout *copy;

	platform.housekeeping_budget = budget;
	platform.housekeeping_period = period;
	copy = layout_create(&platform);
	for_each_cpu(core, &platform.cores) {
		const struct load *load = &layout->loads[core];

		for (size_t i = first_task; i < load->count; i++) {
			const struct ssm_demand *demand = &load->demands[i];

			layout_add(copy,
				   &(struct task){ (char *)load->steps[i].name, demand->period,
						   .on_event = demand->on_event,
						   .fraction = demand->fraction },
				   &(struct ssm_job_spec){ core, demand->offset, demand->deadline,
							   demand->budget });
		}
	}
	return copy;
}

void layout_release(struct layout **layout)
{
	if (!*layout)
		return;
	for_each_cpu(core, &(*layout)->platform.cores) {
		free((*layout)->loads[core].demands);
		free((*layout)->loads[core].steps);
	}
	free(*layout);
}

const struct platform *layout_platform(const struct layout *layout)
{
	return &layout->platform;
}

void layout_list_occupants(const struct layout *layout, u32 core, struct occupants *occupants)
{
	const struct load *load = &layout->loads[core];

	occupants_release(occupants);
	occupants->count = load->count;
	occupants->demands = allocate(load->count, sizeof(*occupants->demands));
	occupants->names = allocate(load->count, sizeof(*occupants->names));
	for (size_t i = 0; i < load->count; i++) {
		occupants->demands[i] = load->demands[i];
		occupants->names[i] = load->steps[i].name;
	}
}

void occupants_release(struct occupants *occupants)
{
	free(occupants->demands);
	free(occupants->names);
}

double layout_share(const struct layout *layout, u32 core)
{
	const struct load *load = &layout->loads[core];

	return load->count ? load->steps[load->count - 1].share : 0;
}

static u32 longest_period(const struct load *load)
{
	u32 longest = 1;

	for (size_t i = 0; i < load->count; i++)
		longest = (u32)ssm_max(longest, load->demands[i].period);
	return longest;
}

/* Spare time that is shorter than a dispatch is of no use to anybody. */
bool layout_is_full(const struct layout *layout, u32 core)
{
	double spare = 1 - layout_share(layout, core);

	return spare < LEAST_SPARE_SHARE || spare * longest_period(&layout->loads[core]) <
						    platform_dispatch_slots(&layout->platform);
}

u64 layout_phases(const struct layout *layout, const struct task *task)
{
	u64 repeat = ssm_repeats_after(task->period, task->fraction), phases = 1;

	for_each_cpu(core, &layout->platform.cores) {
		const struct load *load = &layout->loads[core];

		for (size_t i = 0; i < load->count; i++) {
			const struct ssm_demand *other = &load->demands[i];
			u64 shared = ssm_common_divisor(repeat, ssm_repeats_after(other->period,
										  other->fraction));

			if (!other->on_event)
				phases = ssm_common_multiple(phases, shared);
		}
	}
	return phases;
}

void layout_add(struct layout *layout, const struct task *task, const struct ssm_job_spec *job)
{
	struct load *load = &layout->loads[job->core];
	double share = layout_share(layout, job->core) + task_share_of(task, job->budget);

	if (load->count == load->room) {
		load->demands = grow(load->demands, load->room, sizeof(*load->demands));
		load->steps = grow(load->steps, load->room, sizeof(*load->steps));
		load->room++;
	}
	load->demands[load->count] = ssm_demand_of(
		&(struct ssm_task_spec){ task->period, 1, job, task->on_event, task->fraction }, 0);
	load->steps[load->count++] = (struct step){ layout->nr_added++, share, task->name };
}

size_t layout_mark(const struct layout *layout)
{
	return layout->nr_added;
}

size_t layout_added_since(const struct layout *layout, u32 core, size_t mark)
{
	const struct load *load = &layout->loads[core];
	size_t added = 0;

	while (added < load->count && load->steps[load->count - 1 - added].position >= mark)
		added++;
	return added;
}

void layout_rewind(struct layout *layout, size_t mark)
{
	for_each_cpu(core, &layout->platform.cores)
		layout->loads[core].count -= layout_added_since(layout, core, mark);
	layout->nr_added = mark;
}

bool layout_fits(struct layout *layout, u32 core, size_t mark, struct ssm_refusal *refusal)
{
	const struct load *load = &layout->loads[core];
	size_t first_new = load->count - layout_added_since(layout, core, mark);
	u64 left = SSM_NEVER;
	enum ssm_verdict verdict =
		ssm_judge((struct ssm_demands){ load->demands, load->count }, &left, NULL);

	layout->effort += (SSM_NEVER - left) / TEST_EFFORT_PER_JOB + load->count +
			  cpus_count(&layout->platform.cores);
	layout->doubts += verdict == SSM_UNDECIDED;
	if (verdict == SSM_FEASIBLE)
		return true;
	if (refusal) {
		ssm_check(load->demands, load->count, first_new, refusal);
		refusal->core = core;
	}
	return false;
}

bool layout_all_fit(struct layout *layout, size_t mark, struct ssm_refusal *refusal)
{
	for_each_cpu(core, &layout->platform.cores) {
		if (layout_added_since(layout, core, mark) &&
		    !layout_fits(layout, core, mark, refusal))
			return false;
	}
	return true;
}

u64 layout_effort(const struct layout *layout)
{
	return layout->effort;
}

u64 layout_doubts(const struct layout *layout)
{
	return layout->doubts;
}

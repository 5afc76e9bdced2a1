// SPDX-License-Identifier: GPL-2.0-only
#include "host/capacity.h"

#include <stdlib.h>

#include "host/host.h"
#include "host/program_label.h"
#include "model/dispatch_cost.h"

/* A job that wants its whole window fits, or is refused with the most that would. */
static u32 largest_budget(struct layout *layout, const struct task *task, u32 core)
{
	struct ssm_job_spec whole = { core, task->jobs->offset, task->jobs->deadline,
				      task->jobs->deadline };
	struct ssm_refusal refusal = { 0 };
	size_t mark = layout_mark(layout);

	layout_add(layout, task, &whole);
	if (!layout_fits(layout, core, mark, &refusal))
		whole.budget = refusal.largest_budget;
	layout_rewind(layout, mark);
	return whole.budget < dispatch_least_budget(layout_platform(layout), task->on_event) ?
		       0 :
		       whole.budget;
}

static int read_question(const struct policy *question, const struct platform *platform,
			 struct task *task, struct notes *notes, struct error *error)
{
	struct platform free_of_cost = *platform;
	struct thread_policy policy;

	if (policy_resolve(question, NULL, &policy, error))
		return -1;
	policy.timing.budget = (struct duration){ true, true, .amount = 1 };
	/* That budget is not the asker's, and so deserves no note. */
	free_of_cost.dispatch_ns = 0;
	return policy_to_task(&policy, "", &free_of_cost, task, notes, error);
}

/* Returns -1. */
static int suggest_shortest_slots(const struct policy *question, const struct schedule *schedule,
				  struct error *error)
{
	struct task task CLEANUP(task_release) = { 0 };
	struct schedule trial;
	struct error still;

	if (host_try_shortest_slots(schedule, error, &trial) &&
	    !read_question(question, &trial.platform, &task, NULL, &still))
		platform_suggest_shortest_slots("the host's config", error);
	return -1;
}

int capacity_find(const struct policy *question, struct capacity *capacity, struct notes *notes,
		  struct error *error)
{
	const struct schedule *schedule = &capacity->schedule;
	struct layout *layout CLEANUP(layout_release) = NULL;
	LOCKED_SCHEDULE(now);

	if (host_lock(&now, error))
		return -1;
	capacity->schedule = host_keep(&now);
	/* An answer for a long cycle takes a while. */
	host_unlock(&now);
	if (!question)
		return 0;
	if (read_question(question, &schedule->platform, &capacity->task, notes, error))
		return suggest_shortest_slots(question, schedule, error);

	layout = host_layout(schedule, NULL, NULL);
	capacity->largest_budgets = allocate(schedule->state.nr_cores, sizeof(u32));
	for (u32 i = 0; i < schedule->state.nr_cores; i++) {
		if (cpus_has(&capacity->task.cores, schedule->cores[i].core))
			capacity->largest_budgets[i] =
				largest_budget(layout, &capacity->task, schedule->cores[i].core);
	}
	return 0;
}

u32 claimable_millicores(const struct schedule *schedule, const struct ssm_ioc_core *core)
{
	double share = (double)(core->cycle - core->booked) / core->cycle;
	struct program_label label;

	for_each_admitted(admitted, schedule) {
		struct task task = admitted_as_task(admitted);

		if (admitted_recurs(admitted) && task.jobs->core == core->core &&
		    program_label_read(&admitted->info->binding, &label) && *label.claim)
			share += task_share(&task);
	}
	/* Or the sum's rounding would make it change with each claim. */
	return (u32)(1000 * share + 0.01);
}

void capacity_release(struct capacity *capacity)
{
	schedule_release(&capacity->schedule);
	task_release(&capacity->task);
	free(capacity->largest_budgets);
}

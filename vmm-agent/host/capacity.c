// SPDX-License-Identifier: GPL-2.0-only
#include "host/capacity.h"

#include "host/host.h"
#include "host/report.h"
#include "model/dispatch_cost.h"
#include "model/policy.h"

/* A job that wants its whole window fits, or is refused with the most that would. */
static u32 put_largest_budget(struct layout *layout, const struct task *task, u32 core,
			      json_object *entry)
{
	struct ssm_job_spec whole = { core, task->jobs->offset, task->jobs->deadline,
				      task->jobs->deadline };
	struct ssm_refusal refusal = { 0 };
	size_t mark = layout_mark(layout);

	layout_add(layout, task, &whole);
	if (!layout_fits(layout, core, mark, &refusal))
		whole.budget = refusal.largest_budget;
	layout_rewind(layout, mark);
	if (whole.budget < dispatch_least_budget(layout_platform(layout), task->on_event))
		whole.budget = 0;
	json_put_int(entry, "largest_budget", whole.budget);
	return whole.budget;
}

static int read_question(json_object *asked, const struct platform *platform, struct task *task,
			 json_object *report, struct error *error)
{
	static const char *const keys[] = {
		"period", "deadline", "offset", "cores", "trigger", NULL
	};
	struct platform free_of_cost = *platform;
	struct policy policy;

	if (json_check_keys(asked, keys, error) ||
	    policy_resolve(asked, NULL, NULL, &policy, error))
		return -1;
	policy.timing.budget = (struct duration){ true, true, .amount = 1 };
	/* That budget is not the asker's, and so deserves no note. */
	free_of_cost.dispatch_ns = 0;
	return policy_to_task(&policy, "", &free_of_cost, task, report, error);
}

/* Returns -1. */
static int suggest_shortest_slots(json_object *asked, const struct schedule *schedule,
				  struct error *error)
{
	json_object *notes AUTO_JSON = json_object_new_object();
	struct task task CLEANUP(task_release) = { 0 };
	struct schedule trial;
	struct error still;

	if (host_try_shortest_slots(schedule, error, &trial) &&
	    !read_question(asked, &trial.platform, &task, notes, &still))
		platform_suggest_shortest_slots("the host's config", error);
	return -1;
}

int capacity_report(json_object *policy, json_object *report, struct error *error)
{
	/* Not under the host's lock, since an answer for a long cycle takes a while. */
	struct schedule schedule CLEANUP(schedule_release) = { 0 };
	struct layout *layout CLEANUP(layout_release) = NULL;
	struct task task CLEANUP(task_release) = { 0 };
	u32 largest = 0;

	if (schedule_read(&schedule, error))
		return -1;
	if (policy && read_question(policy, &schedule.platform, &task, report, error))
		return suggest_shortest_slots(policy, &schedule, error);
	if (policy)
		layout = host_layout(&schedule, NULL, NULL);
	json_put_int(report, "slot_ns", (int64_t)schedule.platform.slot_ns);
	for (u32 i = 0; i < schedule.state.nr_cores; i++) {
		const struct ssm_ioc_core *core = &schedule.cores[i];
		json_object *entry;

		if (policy && !cpus_has(&task.cores, core->core))
			continue;
		entry = json_append_object(json_put_array(report, "cores"));
		json_put_int(entry, "core", core->core);
		report_cycle(entry, core);
		json_put_int(entry, "spare", (int64_t)(core->cycle - core->booked));
		json_put_int(entry, "spare_millicores",
			     (int64_t)(1000 * (core->cycle - core->booked) / core->cycle));
		if (policy)
			largest = (u32)ssm_max(largest, put_largest_budget(layout, &task,
									   core->core, entry));
	}
	if (policy) {
		json_put_int(report, "period", task.period);
		rate_put(report, task_period(&task), schedule.platform.slot_ns);
		json_put_int(report, "largest_budget", largest);
	}
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "model/thread_policy.h"

#include "model/dispatch_cost.h"

int policy_cores(const struct thread_policy *policy, const struct platform *platform,
		 struct cpus *cores, struct error *error)
{
	*cores = cpus_count(&policy->cores) ? policy->cores : platform->cores;
	return cpus_check_within(cores, &platform->cores, error) ? located(error, "cores") : 0;
}

int policy_honour_pin(const struct cpus *pin, const char *pin_name, const struct platform *platform,
		      struct cpus *cores, struct error *error)
{
	char *pin_text AUTO_FREE = NULL, *cores_text AUTO_FREE = NULL;

	if (!cpus_overlap(pin, &platform->cores))
		return 0;
	if (cpus_overlap(pin, cores)) {
		*cores = cpus_in_both(pin, cores);
		return 0;
	}
	pin_text = cpus_text(pin);
	cores_text = cpus_text(cores);
	return invalid(error,
		       "cores: %s has no CPU in common with %s, which is %s; change one of the two",
		       cores_text, pin_name, pin_text);
}

int policy_to_task(const struct thread_policy *policy, const char *name,
		   const struct platform *platform, struct task *task, struct notes *notes,
		   struct error *error)
{
	struct ssm_job_spec job;
	struct cpus cores;
	struct period period;

	if (timing_to_job(&policy->timing, platform, &period, &job, notes, error) ||
	    policy_cores(policy, platform, &cores, error))
		return -1;
	if (policy->gang && policy->timing.on_event)
		return invalid(
			error,
			"gang: vCPUs that are triggered by events each wake by themselves, so they cannot be a gang");
	/* A gang may sit anywhere in its window, unless it has an offset and no deadline. */
	if (policy->gang && policy->timing.offset.given && !policy->timing.deadline.given)
		job.deadline = job.budget;
	if (dispatch_cost_check(platform, job.budget, policy->timing.on_event, notes, error))
		return -1;
	task_init(task, name, period, job);
	task->cores = cores;
	task->background = policy->background;
	task->on_event = policy->timing.on_event;
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "validate.h"

#define UNKNOWN_TASK_FLAGS (((1U << SSM_TASK_PERIODS_SHIFT) - 1) & ~SSM_TASK_FLAGS)

static bool is_terminated(const char *text, size_t size)
{
	while (size && *text++)
		size--;
	return size;
}

bool ssm_binding_valid(const struct ssm_ioc_binding *binding)
{
	return binding->tid >= 0 && binding->pid >= 0 &&
	       !(binding->flags & ~(SSM_BIND_FLAGS | SSM_BIND_KEEP_LABEL | SSM_BIND_RELABEL)) &&
	       !binding->reserved && is_terminated(binding->label, sizeof(binding->label));
}

/* A switch names the old tasks as well as the new. */
bool ssm_change_header_valid(const struct ssm_ioc_change *change)
{
	return change->nr_tasks && change->nr_tasks <= 2 * SSM_MAX_TASKS &&
	       change->nr_jobs <= SSM_MAX_JOBS &&
	       !(change->flags & ~(SSM_CHANGE_DRY_RUN | SSM_CHANGE_TRIED)) && !change->reserved;
}

bool ssm_change_tasks_valid(const struct ssm_ioc_change *change, const struct ssm_ioc_task *tasks)
{
	u64 nr_jobs = 0;

	for (u32 i = 0; i < change->nr_tasks; i++) {
		const struct ssm_ioc_task *task = &tasks[i];

		if ((task->flags & UNKNOWN_TASK_FLAGS) || !ssm_binding_valid(&task->binding) ||
		    !is_terminated(task->name, sizeof(task->name)))
			return false;
		/* An existing task is bound with SSM_IOC_BIND. */
		if (task->id && task->binding.tid)
			return false;
		nr_jobs += task->nr_jobs;
	}
	return nr_jobs == change->nr_jobs;
}

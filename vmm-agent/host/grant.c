// SPDX-License-Identifier: GPL-2.0-only
#include "host/grant.h"

#include <stdlib.h>

void grant_add(struct grant *grant, const struct task *task, u32 id,
	       const struct ssm_ioc_binding *binding)
{
	struct granted *granted;

	grant->each = grow(grant->each, grant->count, sizeof(*granted));
	granted = &grant->each[grant->count++];
	*granted = (struct granted){ task_copy(task), .id = id };
	granted->task.name = copy_text(task->name);
	if (binding)
		granted->binding = *binding;
}

void grant_set_start(struct grant *grant, const struct schedule *schedule, u64 slot)
{
	grant->has_start = true;
	grant->start = schedule_start(schedule, slot);
}

void grant_release(struct grant *grant)
{
	for (size_t i = 0; i < grant->count; i++)
		task_release(&grant->each[i].task);
	free(grant->each);
}

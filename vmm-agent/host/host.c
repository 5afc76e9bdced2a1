// SPDX-License-Identifier: GPL-2.0-only
#include "host/host.h"

#include <pthread.h>

struct config host_config;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static __thread const struct schedule *held_for;

int host_lock(struct schedule *schedule, struct error *error)
{
	pthread_mutex_lock(&lock);
	held_for = schedule;
	return schedule_read(schedule, error);
}

void host_unlock(struct schedule *schedule)
{
	if (held_for != schedule)
		return;
	schedule_release(schedule);
	held_for = NULL;
	pthread_mutex_unlock(&lock);
}

struct layout *host_layout(const struct schedule *schedule,
			   bool (*leave_out)(const struct admitted *task, const void *context),
			   const void *context)
{
	struct layout *layout = layout_create(&schedule->platform);

	for_each_admitted(task, schedule) {
		if (!task->info->period || (leave_out && leave_out(task, context)))
			continue;
		for (u32 i = 0; i < task->info->nr_jobs; i++)
			layout_add(layout, task->info->period, &task->jobs[i]);
	}
	return layout;
}

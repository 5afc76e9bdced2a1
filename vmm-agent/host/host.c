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

int host_read_again(struct schedule *schedule, struct error *error)
{
	schedule_release(schedule);
	return schedule_read(schedule, error);
}

void host_note_full_cores(const struct schedule *schedule, const struct task *tasks, size_t count,
			  struct layout *layout, json_object *report)
{
	for (size_t i = 0; !schedule->platform.housekeeping_budget && i < count; i++) {
		for (u32 job = 0; job < tasks[i].nr_jobs; job++) {
			u32 core = tasks[i].jobs[job].core;

			if (tasks[i].background || layout_is_full(layout, core))
				json_note(
					report,
					"core %u has no slot left for the host's own threads, so the host may hang; turn 'housekeeping' on in the host's config",
					core);
		}
	}
}

struct layout *host_layout(const struct schedule *schedule,
			   bool (*leave_out)(const struct admitted *task, const void *context),
			   const void *context)
{
	struct layout *layout = layout_create(&schedule->platform);

	for_each_admitted(task, schedule) {
		struct task present = admitted_as_task(task);

		if (!present.period || (leave_out && leave_out(task, context)))
			continue;
		for (u32 i = 0; i < task->info->nr_jobs; i++)
			layout_add(layout, &present, &task->jobs[i]);
	}
	return layout;
}

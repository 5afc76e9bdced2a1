/* SPDX-License-Identifier: GPL-2.0-only */
/* Slots for plain threads: periodic tasks, and aperiodic jobs. */
#ifndef HOST_JOBS_H
#define HOST_JOBS_H

#include <sys/types.h>

#include "base/json.h"

struct job_thread {
	const char *name;
	pid_t tid;
	unsigned int bind_flags;
	json_object *patterns; /* if not NULL, a task for each waits for a thread of @tid's program */
};

/* Both take a checked policy. A new task ends with its thread. */
int jobs_run(const struct job_thread *thread, json_object *policy, bool dry_run,
	     json_object *report, struct error *error);
/* One job for each thread, or none. For a thread that has a task, it is a burst of that task. */
int jobs_submit(const struct job_thread *threads, size_t count, json_object *policy, bool dry_run,
		json_object *report, struct error *error);

/* Frees a thread that was bound by mistake. */
void jobs_take_back(pid_t tid);

#endif /* HOST_JOBS_H */

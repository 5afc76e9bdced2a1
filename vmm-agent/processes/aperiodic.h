/* SPDX-License-Identifier: GPL-2.0-only */
/* Budgets that are guaranteed once, by a deadline. */
#ifndef PROCESSES_APERIODIC_H
#define PROCESSES_APERIODIC_H

#include "host/grant.h"
#include "model/policy.h"

struct job_thread {
	const char *name;
	pid_t tid;
	unsigned int bind_flags;
};

/* One job for each thread, or none. For a thread that has a task, it is a burst of that task. */
int aperiodic_submit(const struct job_thread *threads, size_t count, const struct policy *asked,
		     bool dry_run, struct grant *grant, struct notes *notes, struct error *error);

#endif /* PROCESSES_APERIODIC_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What one thread asks for, and the task that this makes on a given host. */
#ifndef MODEL_THREAD_POLICY_H
#define MODEL_THREAD_POLICY_H

#include "model/platform.h"
#include "model/task.h"
#include "model/timing.h"

struct thread_policy {
	struct timing timing;
	struct cpus cores; /* empty for any */
	bool gang;
	bool background;
	bool keep;
	bool none;
	const char *task; /* borrowed: a task of the loaded table to bind to, instead of a timing */
};

/* A periodic task whose core is still to be chosen. */
int policy_to_task(const struct thread_policy *policy, const char *name,
		   const struct platform *platform, struct task *task, struct notes *notes,
		   struct error *error);
/* The cores of @platform that @policy allows. */
int policy_cores(const struct thread_policy *policy, const struct platform *platform,
		 struct cpus *cores, struct error *error);
/* Narrows @cores to those of @pin. A pin with no TT core is about other work, and is passed over. */
int policy_honour_pin(const struct cpus *pin, const char *pin_name, const struct platform *platform,
		      struct cpus *cores, struct error *error);

#endif /* MODEL_THREAD_POLICY_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What a VM's policy means for each of its vCPUs and I/O threads, on this host. */
#ifndef PLAN_NEEDS_H
#define PLAN_NEEDS_H

#include "model/config.h"
#include "model/vm.h"
#include "plan/packing.h"

struct admitted;

/* By the number in the task's name, "NAME/ioN". A thread keeps its number while it is bound. */
struct io_threads {
	struct {
		bool exists;
		pid_t tid; /* 0 until the VM runs */
	} each[MAX_IO_THREADS];
};

int io_threads_check_count(size_t count, struct error *error);

struct need {
	u32 member; /* as in vm.h */
	pid_t tid; /* 0 until the VM runs */
	const char *table_task; /* a name, instead of @task */
	struct task task;
	bool may_be_staggered; /* its window is shorter than its period, and its policy has no offset */

	/* admission_plan.c fills these in. */
	const struct admitted *present; /* the task that the member has now, or NULL */
	const struct admitted *target; /* an existing task that meets the need, or NULL */
	struct ssm_job_spec asked_job; /* as it was before a core was looked for */
	u32 id; /* of the task that it ends up with */
};

/* One for each online vCPU that is not best-effort, and after those one for each I/O thread. */
struct needs {
	size_t count;
	size_t nr_vcpus;
	struct need *each;
	bool gang;
	bool covers_io; /* even if the VM has no thread for it */
};

#define for_each_need(need, needs)                                                                 \
	for (struct need *need = (needs)->each; (need) && (need) < (needs)->each + (needs)->count; \
	     (need)++)

/*
 * Without @io, the VM has the I/O threads that its devices will need. @platform need not be the
 * config's. @needs must be released even if this fails.
 */
int needs_make(const struct vm *vm, const struct config *config, const struct platform *platform,
	       const struct io_threads *io, struct needs *needs, struct notes *notes,
	       struct error *error);
/*
 * Adds a job for each need but those of the table, in their order. With @is_choosy, the vCPUs get
 * different cores, and all stay near their memory. With @staggers, an offset is chosen too where
 * the policy gives none.
 */
void needs_add_to_bundle(const struct needs *needs, bool is_choosy, bool staggers,
			 struct bundle *bundle);
static inline bool need_is_to_be_placed(const struct need *need)
{
	return !need->target;
}

bool need_is_in_gang(const struct needs *needs, const struct need *need);
void needs_release(struct needs *needs);
#endif /* PLAN_NEEDS_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What a VM's policy means for each of its vCPUs and I/O threads, on this host. */
#ifndef VMS_NEEDS_H
#define VMS_NEEDS_H

#include "device/device.h"
#include "model/vm.h"

struct need {
	u32 member; /* as in vm_label.h */
	pid_t tid; /* 0 until the VM runs */
	const char *table_task; /* a name, instead of @task */
	struct task task;

	/* admission_plan.c fills these in. */
	const struct admitted *present; /* the task that the member has now, or NULL */
	const struct admitted *target; /* an existing task that meets the need, or NULL */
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

/* @needs must be released even if this fails. */
int needs_make(const struct vm *vm, const struct schedule *schedule, struct needs *needs,
	       struct notes *notes, struct error *error);
static inline bool need_is_to_be_placed(const struct need *need)
{
	return !need->target;
}

bool need_is_in_gang(const struct needs *needs, const struct need *need);
void needs_release(struct needs *needs);
#endif /* VMS_NEEDS_H */

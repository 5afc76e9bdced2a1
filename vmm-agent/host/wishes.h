/* SPDX-License-Identifier: GPL-2.0-only */
/* What a VM's policy means for each of its vCPUs and I/O threads, on this host. */
#ifndef HOST_WISHES_H
#define HOST_WISHES_H

#include "device/device.h"
#include "model/vm.h"

struct wish {
	u32 member; /* as in owner.h */
	pid_t tid; /* 0 until the VM runs */
	const char *table_task; /* a name, instead of @task */
	struct task task;

	/* reservation.c fills these in. */
	const struct admitted *present; /* the task that the member has now, or NULL */
	const struct admitted *target; /* an existing task that meets the wish, or NULL */
	u32 id; /* of the task that it ends up with */
};

/* One for each online vCPU that is not best-effort, and after those one for each I/O thread. */
struct wishes {
	size_t count;
	size_t nr_vcpus;
	struct wish *each;
	bool gang;
	bool covers_io; /* even if the VM has no thread for it */
};

#define for_each_wish(wish, wishes)              \
	for (struct wish *wish = (wishes)->each; \
	     (wish) && (wish) < (wishes)->each + (wishes)->count; (wish)++)

/* @wishes must be released even if this fails. */
int wishes_make(const struct vm *vm, const struct schedule *schedule, struct wishes *wishes,
		json_object *report, struct error *error);
bool wish_is_in_gang(const struct wishes *wishes, const struct wish *wish);
void wishes_release(struct wishes *wishes);
/* Could @task stay as it is? A gang's may sit anywhere in the window that is wished for. */
bool wish_is_met_by(const struct task *wish, const struct admitted *task, bool gang);

#endif /* HOST_WISHES_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What a VM's policy means for each of its vCPUs, on this host. */
#ifndef HOST_WISHES_H
#define HOST_WISHES_H

#include "device/device.h"
#include "model/vm.h"

struct wish {
	u32 vcpu;
	const char *table_task; /* a name, instead of @task */
	struct task task;

	/* For reservation.c. */
	const struct admitted *held; /* what the vCPU has now */
	const struct admitted *target; /* an existing task that is what it wishes for */
	u32 id;
};

/* One for each online vCPU that is not best-effort. */
struct wishes {
	size_t count;
	struct wish *each;
	bool gang;
};

#define for_each_wish(wish, wishes)              \
	for (struct wish *wish = (wishes)->each; \
	     (wish) && (wish) < (wishes)->each + (wishes)->count; (wish)++)

/* @wishes must be released even if this fails. */
int wishes_make(const struct vm *vm, const struct platform *platform, struct wishes *wishes,
		json_object *report, struct error *error);
void wishes_release(struct wishes *wishes);
bool wish_is_met_by(const struct task *wish, const struct admitted *task, bool gang);

#endif /* HOST_WISHES_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The label on a vCPU's task, "vm UUID VCPU NAME". It is all the state that the agent has. */
#ifndef HOST_OWNER_H
#define HOST_OWNER_H

#include "device/device.h"
#include "model/vm.h"

struct owner {
	char uuid[VM_UUID_SIZE];
	u32 vcpu;
	const char *name;
};

/* False if the task is no vCPU's. */
bool owner_of(const struct admitted *task, struct owner *owner);
bool owner_is(const struct admitted *task, const char *uuid);
struct ssm_ioc_binding owner_binding(const struct vm *vm, u32 vcpu);
/* "NAME/vcpuN" */
char *owner_task_name(const struct vm *vm, u32 vcpu);

/* Removes the task, or only frees it for another if it is the offline table's. */
int owner_give_up(const struct admitted *task, struct error *error);
/* The offline table's task of that name, unless someone other than @label has it. */
int owner_find_table_task(const struct schedule *schedule, const char *name, const char *label,
			  const struct admitted **task, struct error *error);

#endif /* HOST_OWNER_H */

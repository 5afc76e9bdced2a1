/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The label that the kernel keeps on a VM's task, so that it outlasts the agent:
 *
 *   vm UUID MEMBER NAME
 *   kept UUID MEMBER NAME         if the task stays while the VM is off
 *   hold EXPIRY UUID MEMBER NAME  while an orchestrator holds it for a VM to come
 */
#ifndef HOST_VM_LABEL_H
#define HOST_VM_LABEL_H

#include "device/device.h"
#include "model/vm.h"

struct vm_label {
	char uuid[VM_UUID_SIZE];
	u32 member;
	const char *name;
	u64 held_until_ms; /* on CLOCK_MONOTONIC; 0 if it is no hold */
	bool is_kept;
};

/* False if the task is no VM's. */
bool vm_label_read(const struct admitted *task, struct vm_label *label);
/* The same, but also false if it is another VM's. */
bool vm_label_read_for(const struct admitted *task, const char *uuid, struct vm_label *label);
bool task_is_of_vm(const struct admitted *task, const char *uuid);
bool task_is_hold(const struct admitted *task);
bool task_is_kept(const struct admitted *task);
void vm_label_write(const struct vm_label *label, struct ssm_ioc_binding *binding);
struct ssm_ioc_binding vm_binding(const struct vm *vm, u32 member, pid_t tid, bool keeps);

#endif /* HOST_VM_LABEL_H */

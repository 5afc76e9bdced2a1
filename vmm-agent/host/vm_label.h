/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The label that the kernel keeps on a VM's task, so that it outlasts the agent: "vm UUID MEMBER NAME",
 * or "hold EXPIRY UUID MEMBER NAME" while an orchestrator holds it for a VM to come.
 */
#ifndef HOST_VM_LABEL_H
#define HOST_VM_LABEL_H

#include "device/device.h"
#include "model/vm.h"

/* A member is a vCPU's ID, or this plus the number of a thread that does the VM's I/O. */
#define FIRST_IO_MEMBER 10000

static inline bool member_is_io(u32 member)
{
	return member >= FIRST_IO_MEMBER && member < FIRST_IO_MEMBER + MAX_IO_THREADS;
}

static inline u32 member_number(u32 member)
{
	return member_is_io(member) ? member - FIRST_IO_MEMBER : member;
}

static inline const char *member_kind(u32 member)
{
	return member_is_io(member) ? "I/O thread" : "vCPU";
}

struct vm_label {
	char uuid[VM_UUID_SIZE];
	u32 member;
	const char *name;
	u64 held_until_ms; /* on CLOCK_MONOTONIC; 0 if it is no hold */
};

/* False if the task is no VM's. */
bool vm_label_read(const struct admitted *task, struct vm_label *label);
/* The same, but also false if it is another VM's. */
bool vm_label_read_for(const struct admitted *task, const char *uuid, struct vm_label *label);
bool task_is_of_vm(const struct admitted *task, const char *uuid);
bool task_is_hold(const struct admitted *task);
void vm_label_write(const struct vm_label *label, struct ssm_ioc_binding *binding);
struct ssm_ioc_binding vm_binding(const struct vm *vm, u32 member, pid_t tid);
/* "NAME/vcpuN" or "NAME/ioN". A hold has the UUID instead, since its name need not be unique. */
char *vm_task_name(const struct vm *vm, u32 member);

#endif /* HOST_VM_LABEL_H */

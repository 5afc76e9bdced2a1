/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The label on a VM's task, which is all the state that the agent has: "vm UUID MEMBER NAME",
 * or "hold EXPIRY UUID MEMBER NAME" while an orchestrator holds it for a VM to come.
 */
#ifndef HOST_OWNER_H
#define HOST_OWNER_H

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

struct owner {
	char uuid[VM_UUID_SIZE];
	u32 member;
	const char *name;
	u64 held_until_ms; /* on CLOCK_MONOTONIC; 0 if it is no hold */
};

/* False if the task is no VM's. */
bool owner_of(const struct admitted *task, struct owner *owner);
/* The same, but also false if it is another VM's. */
bool owner_in_vm(const struct admitted *task, const char *uuid, struct owner *owner);
bool owner_is(const struct admitted *task, const char *uuid);
bool owner_is_hold(const struct admitted *task);
void owner_label(const struct owner *owner, struct ssm_ioc_binding *binding);
struct ssm_ioc_binding owner_binding(const struct vm *vm, u32 member, pid_t tid);
/* "NAME/vcpuN" or "NAME/ioN". A hold has the UUID instead, since its name need not be unique. */
char *owner_task_name(const struct vm *vm, u32 member);

/* Removes the task, or only frees it for another if it is the offline table's. */
int owner_give_up(const struct admitted *task, struct error *error);
/* The offline table's task of that name, unless someone has it but this vCPU of @vm, or NULL. */
int owner_find_table_task(const struct schedule *schedule, const char *name, const struct vm *vm,
			  u32 vcpu, const struct admitted **task, struct error *error);

#endif /* HOST_OWNER_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* A VM, as far as scheduling cares. */
#ifndef MODEL_VM_H
#define MODEL_VM_H

#include <sys/types.h>

#include "model/hazards.h"
#include "model/policy.h"

#define VM_NAME_SIZE 256
#define VM_UUID_SIZE 37
#define MAX_IO_THREADS 256
/* A hold that has been committed. Later than any other, and short enough for a label. */
#define HOLD_FOREVER 99999999999999ULL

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

struct vcpu {
	bool online;
	pid_t tid; /* 0 until the VM runs */
	struct cpus pin; /* empty if it has none */
	struct cpus nodes; /* those of its guest cell's <memnode>; empty for the VM's */
};

struct iothread_pin {
	u32 id;
	struct cpus pin;
};

struct vm {
	char name[VM_NAME_SIZE];
	char uuid[VM_UUID_SIZE];
	pid_t pid;
	u32 nr_vcpus; /* with those that can be hot-plugged */
	struct vcpu *vcpus;
	u32 nr_iothreads; /* as in <iothreads> */
	u32 nr_vhost_workers; /* that its devices ask for */
	struct cpus common_pin; /* for a thread without its own; empty if there is none */
	size_t nr_iothread_pins;
	struct iothread_pin *iothread_pins;
	bool is_placed_by_numad;
	struct hazards hazards;
	struct cpus nodes; /* the NUMA nodes that have its memory; empty if that is not known */
	bool nodes_are_observed; /* they come from the running QEMU, and not from <numatune> */
	bool memory_is_unlocked;
	bool has_unknown_format; /* its metadata is for another version of tt-vm */
	bool follows_flavor; /* it is Nova's, and has no TT metadata of its own */
	bool follows_config; /* the host's config names it, and it has no TT metadata */
	char *flavor; /* the name of its Nova flavor, if the host's config gives that its policy */
	bool is_off; /* it only stands for a VM whose room is kept */
	u64 held_until_ms; /* if not 0, it only stands for a VM that an orchestrator expects */
	struct policy *policy; /* NULL if it has none */
};

int vm_set_name(struct vm *vm, const char *name, struct error *error);
int vm_set_uuid(struct vm *vm, const char *uuid, struct error *error);
/* For a VM that is known only by its name. */
void vm_make_up_uuid(struct vm *vm);
/* With no settings of their own. */
void vm_set_threads(struct vm *vm, u32 nr_vcpus, u32 nr_io_threads);
/* "NAME/vcpuN" or "NAME/ioN". A hold has the UUID instead, since its name need not be unique. */
char *vm_task_name(const struct vm *vm, u32 member);
/* The NUMA nodes that have @member's memory. */
const struct cpus *vm_nodes_of(const struct vm *vm, u32 member);
/* Without its hazards. */
struct vm vm_copy(const struct vm *vm);
void vm_release(struct vm *vm);

#endif /* MODEL_VM_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* A VM, as far as scheduling cares. */
#ifndef MODEL_VM_H
#define MODEL_VM_H

#include <sys/types.h>

#include "model/cpus.h"

#define VM_NAME_SIZE 256
#define VM_UUID_SIZE 37

struct vcpu {
	bool online;
	pid_t tid; /* 0 until the VM runs */
	struct cpus pin; /* empty if it has none */
};

struct vm {
	char name[VM_NAME_SIZE];
	char uuid[VM_UUID_SIZE];
	pid_t pid;
	u32 nr_vcpus; /* with those that can be hot-plugged */
	struct vcpu *vcpus;
	bool has_unknown_format; /* its metadata is for another version of tt-vm */
	json_object *policy; /* checked; NULL if it has none */
};

void vm_release(struct vm *vm);

#endif /* MODEL_VM_H */

// SPDX-License-Identifier: GPL-2.0-only
#include "model/vm.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

int vm_set_name(struct vm *vm, const char *name, struct error *error)
{
	if (!*name)
		return invalid(error, "it is empty");
	if (strlen(name) >= VM_NAME_SIZE)
		return invalid(error, "'%.80s' is longer than %d bytes", name, VM_NAME_SIZE - 1);
	if (strchr(name, '/'))
		return invalid(error, "'%.80s' has a '/', which no domain's name may have", name);
	text_copy(vm->name, sizeof(vm->name), name);
	return 0;
}

int vm_set_uuid(struct vm *vm, const char *uuid, struct error *error)
{
	static const char form[VM_UUID_SIZE] = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";

	for (size_t i = 0; i < VM_UUID_SIZE; i++) {
		if (form[i] == 'x' ? !isxdigit((unsigned char)uuid[i]) : uuid[i] != form[i])
			return invalid(error, "'%.80s' is not a UUID of the form %s", uuid, form);
	}
	for (size_t i = 0; i < VM_UUID_SIZE; i++)
		vm->uuid[i] = (char)tolower((unsigned char)uuid[i]);
	return 0;
}

void vm_make_up_uuid(struct vm *vm)
{
	u64 hash = 0xcbf29ce484222325ULL;

	/* FNV-1a. */
	for (const char *next = vm->name; *next; next++)
		hash = (hash ^ (unsigned char)*next) * 0x100000001b3ULL;
	snprintf(vm->uuid, sizeof(vm->uuid), "00000000-0000-0000-%04llx-%012llx", hash >> 48,
		 hash & 0xffffffffffffULL);
}

void vm_set_threads(struct vm *vm, u32 nr_vcpus, u32 nr_io_threads)
{
	vm->nr_iothreads = nr_io_threads;
	vm->nr_vcpus = nr_vcpus;
	vm->vcpus = allocate(nr_vcpus, sizeof(*vm->vcpus));
	for (u32 id = 0; id < nr_vcpus; id++)
		vm->vcpus[id].online = true;
}

char *vm_task_name(const struct vm *vm, u32 member)
{
	return format_text("%s/%s%u", vm->held_until_ms ? vm->uuid : vm->name,
			   member_is_io(member) ? "io" : "vcpu", member_number(member));
}

const struct cpus *vm_nodes_of(const struct vm *vm, u32 member)
{
	return !member_is_io(member) && cpus_count(&vm->vcpus[member].nodes) ?
		       &vm->vcpus[member].nodes :
		       &vm->nodes;
}

struct vm vm_copy(const struct vm *vm)
{
	struct vm copy = *vm;

	copy.vcpus = allocate(vm->nr_vcpus, sizeof(*copy.vcpus));
	for (u32 id = 0; id < vm->nr_vcpus; id++)
		copy.vcpus[id] = vm->vcpus[id];
	copy.iothread_pins = allocate(vm->nr_iothread_pins, sizeof(*copy.iothread_pins));
	for (size_t i = 0; i < vm->nr_iothread_pins; i++)
		copy.iothread_pins[i] = vm->iothread_pins[i];
	copy.hazards = (struct hazards){ 0 };
	copy.flavor = vm->flavor ? copy_text(vm->flavor) : NULL;
	copy.policy = policy_copy(vm->policy);
	return copy;
}

void vm_release(struct vm *vm)
{
	free(vm->flavor);
	free(vm->vcpus);
	free(vm->iothread_pins);
	free(vm->hazards.devices);
	policy_release(&vm->policy);
	*vm = (struct vm){ 0 };
}

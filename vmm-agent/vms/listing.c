// SPDX-License-Identifier: GPL-2.0-only
#include "vms/listing.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "host/vm_label.h"

const char *vm_state_name(enum vm_state state)
{
	static const char *const names[] = {
		[VM_SCHEDULED] = "scheduled", [VM_RESERVED] = "reserved", [VM_HELD] = "held",
		[VM_COMMITTED] = "committed", [VM_DEGRADED] = "degraded", [VM_KEPT] = "kept",
		[VM_ABSENT] = "absent",
	};

	return names[state];
}

static struct listed_vm *find_or_add(struct vm_listing *listing, const char *uuid, const char *name)
{
	struct listed_vm *vm;

	/* A VM's tasks mostly follow one another. */
	for (size_t i = listing->count; i--;) {
		if (!strcmp(listing->each[i].uuid, uuid))
			return &listing->each[i];
	}
	listing->each = grow(listing->each, listing->count, sizeof(*vm));
	vm = &listing->each[listing->count++];
	*vm = (struct listed_vm){ .name = name };
	text_copy(vm->uuid, sizeof(vm->uuid), uuid);
	return vm;
}

static void add_member(struct listed_vm *vm, const struct vm_label *label,
		       const struct admitted *task)
{
	vm->members = grow(vm->members, vm->nr_members, sizeof(*vm->members));
	vm->members[vm->nr_members++] = (struct listed_member){ label->member, task };
	if (task->info->binding.tid)
		return;
	vm->held_until_ms = label->held_until_ms;
	vm->state = vm->held_until_ms == HOLD_FOREVER ? VM_COMMITTED :
		    vm->held_until_ms		      ? VM_HELD :
		    label->is_kept		      ? VM_KEPT :
							VM_RESERVED;
}

static int by_member(const void *left, const void *right)
{
	u32 a = ((const struct listed_member *)left)->member,
	    b = ((const struct listed_member *)right)->member;

	return (a > b) - (a < b);
}

void vm_listing_make(const struct schedule *schedule, struct vm_listing *listing)
{
	struct vm_label label;

	for_each_admitted(task, schedule) {
		if (vm_label_read(task, &label))
			add_member(find_or_add(listing, label.uuid, label.name), &label, task);
	}
	for (size_t i = 0; i < listing->count; i++)
		qsort(listing->each[i].members, listing->each[i].nr_members,
		      sizeof(struct listed_member), by_member);

	listing->degraded = degraded_vms();
	for (size_t i = 0; i < listing->degraded.count; i++) {
		const struct degraded_vm *degraded = &listing->degraded.each[i];
		struct listed_vm *vm = find_or_add(listing, degraded->uuid, degraded->name);

		vm->state = degraded->is_absent ? VM_ABSENT : VM_DEGRADED;
		vm->reason = degraded->reason;
	}
}

const struct listed_vm *vm_listing_find(const struct vm_listing *listing, const char *id)
{
	for (size_t i = 0; i < listing->count; i++) {
		if (!strcmp(listing->each[i].name, id) || !strcmp(listing->each[i].uuid, id))
			return &listing->each[i];
	}
	return NULL;
}

void vm_listing_release(struct vm_listing *listing)
{
	for (size_t i = 0; i < listing->count; i++)
		free(listing->each[i].members);
	free(listing->each);
	degraded_vms_release(&listing->degraded);
}

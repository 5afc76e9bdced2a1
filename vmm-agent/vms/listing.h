/* SPDX-License-Identifier: GPL-2.0-only */
/* Each VM that has tasks or is degraded, with its state. */
#ifndef VMS_LISTING_H
#define VMS_LISTING_H

#include "device/device.h"
#include "vms/records.h"

enum vm_state { VM_SCHEDULED, VM_RESERVED, VM_HELD, VM_COMMITTED, VM_DEGRADED, VM_KEPT, VM_ABSENT };

/* It borrows from the schedule. */
struct listed_vm {
	char uuid[VM_UUID_SIZE];
	const char *name;
	enum vm_state state;
	u64 held_until_ms; /* as in its label */
	const char *reason; /* for being degraded or absent */
	size_t nr_members;
	struct listed_member {
		u32 member;
		const struct admitted *task;
	} * members; /* in their order */
};

struct vm_listing {
	size_t count;
	struct listed_vm *each;
	struct degraded_vms degraded;
};

#define VM_LISTING(name) struct vm_listing name CLEANUP(vm_listing_release) = { 0 }

void vm_listing_make(const struct schedule *schedule, struct vm_listing *listing);
/* By name or UUID. NULL if it is not listed. */
const struct listed_vm *vm_listing_find(const struct vm_listing *listing, const char *id);
void vm_listing_release(struct vm_listing *listing);
const char *vm_state_name(enum vm_state state);

#endif /* VMS_LISTING_H */

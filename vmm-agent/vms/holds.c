// SPDX-License-Identifier: GPL-2.0-only
#include "vms/holds.h"

#include "base/clock.h"
#include "host/host.h"
#include "host/notices.h"
#include "host/tasks.h"
#include "host/vm_label.h"
#include "vms/listing.h"

static bool find_label(const struct schedule *schedule, const char *uuid, struct vm_label *label)
{
	for_each_admitted(task, schedule) {
		if (vm_label_read_for(task, uuid, label))
			return true;
	}
	return false;
}

int holds_renew(struct vm *vm, u64 duration_ns, bool *has_started, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	VM_LISTING(listing);
	const struct listed_vm *listed;

	if (host_lock(&schedule, error))
		return -1;
	vm_listing_make(&schedule, &listing);
	listed = vm_listing_find(&listing, vm->uuid);
	*has_started = listed && !listed->held_until_ms &&
		       (listed->nr_members || listed->state != VM_ABSENT);
	vm->held_until_ms = listed && listed->held_until_ms == HOLD_FOREVER ?
				    HOLD_FOREVER :
				    (clock_ns(CLOCK_MONOTONIC) + duration_ns) / NS_PER_MS + 1;
	return 0;
}

int holds_commit(const char *uuid, bool *changed, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	struct vm_label label;

	if (host_lock(&schedule, error))
		return -1;
	if (!find_label(&schedule, uuid, &label))
		return invalid(error, "uuid: nothing is held for %s; its hold may have expired",
			       uuid);
	for_each_admitted(task, &schedule) {
		struct ssm_ioc_binding binding = { 0 };

		if (!vm_label_read_for(task, uuid, &label) || !label.held_until_ms ||
		    label.held_until_ms == HOLD_FOREVER)
			continue;
		label.held_until_ms = HOLD_FOREVER;
		vm_label_write(&label, &binding);
		if (device_bind(task->info->id, &binding, error))
			return -1;
		*changed = true;
	}
	return 0;
}

/* A VM's hold goes whole, so that a crash halfway through a commit leaves no part of it. */
static int free_hold(const struct schedule *schedule, const struct vm_label *holder,
		     enum notice_kind kind, struct error *error)
{
	for_each_admitted(task, schedule) {
		if (task_is_of_vm(task, holder->uuid) && task_is_hold(task) &&
		    task_give_up(task, error))
			return -1;
	}
	notice_publish(kind, holder->name, NULL, "the slots that were held for it are free");
	return 0;
}

int holds_release(const char *uuid, bool *changed, struct notes *notes, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	struct vm_label label;
	bool found;

	if (host_lock(&schedule, error))
		return -1;
	found = find_label(&schedule, uuid, &label);
	*changed = found && label.held_until_ms;
	if (found && !label.held_until_ms)
		notes_add(notes, "the VM has started, so its slots are free when it stops");
	return *changed ? free_hold(&schedule, &label, NOTICE_REMOVED, error) : 0;
}

u64 holds_expire(void)
{
	LOCKED_SCHEDULE(schedule);
	u64 now_ms = clock_ns(CLOCK_MONOTONIC) / NS_PER_MS, next_ms = HOLD_FOREVER;
	VM_LISTING(listing);
	struct error ignored;
	struct vm_label label;

	if (host_lock(&schedule, &ignored))
		return next_ms;
	vm_listing_make(&schedule, &listing);
	for (const struct listed_vm *vm = listing.each; vm && vm < listing.each + listing.count;
	     vm++) {
		u64 expiry_ms = HOLD_FOREVER;

		for (size_t i = 0; i < vm->nr_members; i++) {
			if (vm_label_read(vm->members[i].task, &label) && label.held_until_ms)
				expiry_ms = ssm_min(expiry_ms, label.held_until_ms);
		}
		if (expiry_ms > now_ms)
			next_ms = ssm_min(next_ms, expiry_ms);
		else if (find_label(&schedule, vm->uuid, &label))
			free_hold(&schedule, &label, NOTICE_EXPIRED, &ignored);
	}
	return next_ms;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "host/holds.h"

#include "base/clock.h"
#include "host/events.h"
#include "host/host.h"
#include "host/owner.h"
#include "host/report.h"
#include "host/reservation.h"

static bool find_owner(const struct schedule *schedule, const char *uuid, struct owner *owner)
{
	for_each_admitted(task, schedule) {
		if (owner_in_vm(task, uuid, owner))
			return true;
	}
	return false;
}

/* Adds the VM's entry of the list, if it has one. Sets *@expiry_ms to its hold's, or 0. */
static int describe(const char *uuid, json_object *report, u64 *expiry_ms, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	struct owner owner;

	if (host_lock(&schedule, error))
		return -1;
	*expiry_ms = find_owner(&schedule, uuid, &owner) ? owner.held_until_ms : 0;
	json_put_int(report, "slot_ns", (int64_t)schedule.platform.slot_ns);
	report_vm(&schedule, uuid, report);
	return 0;
}

int holds_reserve(struct vm *vm, u64 duration_ns, bool dry_run, json_object *report,
		  struct error *error)
{
	json_object *before AUTO_JSON = json_object_new_object();
	u64 expiry_ms;

	if (describe(vm->uuid, before, &expiry_ms, error))
		return -1;
	if (json_has(before, "state") && !expiry_ms) {
		json_put_bool(report, "changed", false);
		json_note(report, "the VM has started, so it keeps the slots that it has");
		return describe(vm->uuid, report, &expiry_ms, error);
	}
	vm->held_until_ms = expiry_ms == HOLD_FOREVER ?
				    HOLD_FOREVER :
				    (clock_ns(CLOCK_MONOTONIC) + duration_ns) / NS_PER_MS + 1;
	if (reservation_apply(vm, dry_run ? RESERVE_DRY_RUN : RESERVE_APPLY, report, error))
		return -1;
	return dry_run ? 0 : describe(vm->uuid, report, &expiry_ms, error);
}

static int commit_tasks(const char *uuid, json_object *report, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	struct owner owner;

	if (host_lock(&schedule, error))
		return -1;
	if (!find_owner(&schedule, uuid, &owner))
		return invalid(error, "uuid: nothing is held for %s; its hold may have expired",
			       uuid);
	json_put_bool(report, "changed", false);
	for_each_admitted(task, &schedule) {
		struct ssm_ioc_binding binding = { 0 };

		if (!owner_in_vm(task, uuid, &owner) || !owner.held_until_ms ||
		    owner.held_until_ms == HOLD_FOREVER)
			continue;
		owner.held_until_ms = HOLD_FOREVER;
		owner_label(&owner, &binding);
		if (device_bind(task->info->id, &binding, error))
			return -1;
		json_put_bool(report, "changed", true);
	}
	return 0;
}

int holds_commit(const char *uuid, json_object *report, struct error *error)
{
	u64 expiry_ms;

	return commit_tasks(uuid, report, error) ?: describe(uuid, report, &expiry_ms, error);
}

/* A VM's hold goes whole, so that a crash halfway through a commit leaves no part of it. */
static int free_hold(const struct schedule *schedule, const struct owner *holder,
		     enum host_event event, struct error *error)
{
	for_each_admitted(task, schedule) {
		if (owner_is(task, holder->uuid) && owner_is_hold(task) &&
		    owner_give_up(task, error))
			return -1;
	}
	event_publish(event, holder->name, NULL, "the slots that were held for it are free");
	return 0;
}

int holds_release(const char *uuid, json_object *report, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	struct owner owner;
	bool found;

	if (host_lock(&schedule, error))
		return -1;
	found = find_owner(&schedule, uuid, &owner);
	json_put_string(report, "uuid", uuid);
	json_put_bool(report, "changed", found && owner.held_until_ms);
	if (found && !owner.held_until_ms)
		json_note(report, "the VM has started, so its slots are free when it stops");
	return found && owner.held_until_ms ? free_hold(&schedule, &owner, HOST_REMOVED, error) : 0;
}

u64 holds_expire(void)
{
	LOCKED_SCHEDULE(schedule);
	json_object *freed AUTO_JSON = json_object_new_object();
	u64 now_ms = clock_ns(CLOCK_MONOTONIC) / NS_PER_MS, next_ms = HOLD_FOREVER;
	struct error ignored;
	struct owner owner;

	if (host_lock(&schedule, &ignored))
		return next_ms;
	for_each_admitted(task, &schedule) {
		if (!owner_of(task, &owner) || !owner.held_until_ms || json_has(freed, owner.uuid))
			continue;
		if (owner.held_until_ms > now_ms) {
			next_ms = ssm_min(next_ms, owner.held_until_ms);
			continue;
		}
		json_put_bool(freed, owner.uuid, true);
		free_hold(&schedule, &owner, HOST_EXPIRED, &ignored);
	}
	return next_ms;
}

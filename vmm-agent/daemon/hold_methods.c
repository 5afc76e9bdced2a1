// SPDX-License-Identifier: GPL-2.0-only
/* "reserve", "commit" and "release", for orchestrators. */
#include "base/clock.h"
#include "daemon/methods.h"
#include "daemon/results.h"
#include "host/host.h"
#include "host/notices.h"
#include "vms/holds.h"
#include "watching/hold_expiry.h"
#include "watching/reconcile.h"

#define DEFAULT_HOLD_NS (300 * NS_PER_SECOND)
#define LONGEST_HOLD_NS (86400 * NS_PER_SECOND)

static int read_identity(const struct call *call, struct vm *vm)
{
	const char *uuid = "", *name = NULL;

	if (json_require_string(call->params, "uuid", &uuid, call->error) ||
	    json_read_string(call->params, "name", &name, call->error))
		return -1;
	if (vm_set_uuid(vm, uuid, call->error))
		return located(call->error, "uuid");
	return vm_set_name(vm, name ? name : vm->uuid, call->error) ? located(call->error, "name") :
								      0;
}

static int read_request(const struct call *call, struct vm *vm, u64 *duration_ns)
{
	struct duration expiry = { .amount = DEFAULT_HOLD_NS };
	uint64_t count = 1, nr_io = 1;

	if (read_identity(call, vm) || call_policy(call, NULL, &vm->policy) ||
	    json_read_number(call->params, "vcpus", MAX_VCPUS, &count, call->error) ||
	    json_read_number(call->params, "io_threads", MAX_IO_THREADS, &nr_io, call->error) ||
	    duration_read(call->params, "expires_in", &expiry, call->error))
		return -1;
	if (!count)
		return invalid(call->error, "vcpus: a VM has at least 1, not 0");
	if (expiry.in_slots || !expiry.amount || expiry.amount > LONGEST_HOLD_NS)
		return invalid(call->error, "expires_in: %.80s is not a time of up to \"%s\"",
			       json_text(json_get(call->params, "expires_in")),
			       time_text(LONGEST_HOLD_NS).text);
	*duration_ns = expiry.amount;
	vm_set_threads(vm, (u32)count, (u32)nr_io);
	return 0;
}

/* The VM's entry of the list, if it has one. */
static int put_hold(const struct call *call, const char *uuid)
{
	LOCKED_SCHEDULE(schedule);
	const struct listed_vm *listed;
	VM_LISTING(listing);

	if (host_lock(&schedule, call->error))
		return -1;
	json_put_int(call->result, "slot_ns", (int64_t)schedule.platform.slot_ns);
	vm_listing_make(&schedule, &listing);
	listed = vm_listing_find(&listing, uuid);
	if (listed)
		put_listed_vm(call->result, listed, schedule.platform.slot_ns);
	return 0;
}

int method_reserve(struct call *call)
{
	struct vm vm CLEANUP(vm_release) = { 0 };
	ADMISSION(admission, &vm);
	bool has_started;
	u64 duration_ns;

	if (read_request(call, &vm, &duration_ns) ||
	    holds_renew(&vm, duration_ns, &has_started, call->error))
		return -1;
	if (has_started) {
		json_put_bool(call->result, "changed", false);
		notes_add(
			call->notes,
			"the VM has started or its room is kept, so it keeps the slots that it has");
		return put_hold(call, vm.uuid);
	}
	if ((call->dry_run ? admission_try : admission_apply)(&admission, call->error))
		return call->dry_run ? -1 : notice_if_refused(vm.name, call->error);
	put_admission(call->result, &admission, call->notes);
	hold_expiry_watch();
	return call->dry_run ? 0 : put_hold(call, vm.uuid);
}

int method_commit(struct call *call)
{
	struct vm vm = { 0 };
	bool changed = false;

	if (read_identity(call, &vm) || holds_commit(vm.uuid, &changed, call->error))
		return -1;
	json_put_bool(call->result, "changed", changed);
	return put_hold(call, vm.uuid);
}

int method_release(struct call *call)
{
	struct vm vm = { 0 };
	bool changed = false;

	if (read_identity(call, &vm) || holds_release(vm.uuid, &changed, call->notes, call->error))
		return -1;
	json_put_string(call->result, "uuid", vm.uuid);
	json_put_bool(call->result, "changed", changed);
	reconcile_degraded_soon();
	return 0;
}

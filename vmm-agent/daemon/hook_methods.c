// SPDX-License-Identifier: GPL-2.0-only
/* A domain's start and end, as libvirt's hook tells of them. */
#include "daemon/methods.h"
#include "daemon/reconcile.h"
#include "host/degraded.h"
#include "host/events.h"
#include "host/history.h"
#include "host/host.h"
#include "host/reservation.h"
#include "host/vm_memory.h"
#include "libvirt/domain_xml.h"
#include "libvirt/status_file.h"

static int read_domain(const struct call *call, struct vm *vm)
{
	const char *xml = "";

	return json_require_string(call->params, "xml", &xml, call->error) ?:
		       domain_xml_read(xml, &host_config, vm, call->error);
}

static int apply(const struct call *call, const struct vm *vm)
{
	bool restarts = history_has_just_stopped(vm->uuid);

	if (!reservation_apply(vm, RESERVE_APPLY, call->result, call->error))
		return 0;
	/* libvirt ends a running VM before it asks whether the snapshot may start. */
	if (restarts)
		error_append(
			call->error,
			"; the VM was running until just now and is off; if you were reverting to a snapshot, make room for the snapshot's policy and revert again");
	event_if_refused(vm->name, call->error);
	return located(call->error, "domain '%s'%s", vm->name,
		       call->error->status == STATUS_INVALID ? ": metadata" : "");
}

int method_hook_prepare(struct call *call)
{
	struct vm vm CLEANUP(vm_release) = { 0 };

	if (read_domain(call, &vm))
		return -1;
	if (!vm.policy)
		return 0;
	/* What an earlier run left behind goes, so that no clean-up can hit the new tasks. */
	if (reservation_free(vm.uuid, vm.name, call->error) || apply(call, &vm))
		return -1;
	event_publish_notes(vm.name, call->result);
	return 0;
}

int method_hook_started(struct call *call)
{
	struct vm vm CLEANUP(vm_release) = { 0 };

	if (read_domain(call, &vm))
		return -1;
	if (!vm.policy)
		return 0;
	if (status_file_find_threads(&vm, call->error))
		return located(call->error, "domain '%s'", vm.name);
	vm_memory_observe(&vm);
	if (apply(call, &vm))
		return -1;
	history_has_policy(vm.uuid, true);
	degraded_follow(&vm, call->result);
	/* Otherwise they have been published at "prepare". */
	if (json_flag(call->result, "changed") ||
	    (vm.nodes_are_observed &&
	     (cpus_count(&vm.nodes) > 1 || json_flag(call->result, "far_from_memory"))))
		event_publish_notes(vm.name, call->result);
	return 0;
}

int method_hook_release(struct call *call)
{
	struct vm vm CLEANUP(vm_release) = { 0 };

	/* Metadata that has been spoilt in the meantime must not keep the slots. */
	if (read_domain(call, &vm) && !*vm.uuid)
		return -1;
	history_stops(vm.uuid);
	degraded_forget(vm.name);
	if (reservation_free(vm.uuid, vm.name, call->error))
		return -1;
	reconcile_degraded_soon();
	return 0;
}

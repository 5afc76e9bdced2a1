// SPDX-License-Identifier: GPL-2.0-only
/* A domain's start and end, as libvirt's hook tells of them. */
#include "daemon/methods.h"
#include "daemon/results.h"
#include "host/host.h"
#include "host/notices.h"
#include "libvirt/domain_xml.h"
#include "libvirt/status_file.h"
#include "vms/admission.h"
#include "vms/defined.h"
#include "vms/memory.h"
#include "vms/records.h"
#include "watching/reconcile.h"
#include "watching/stopped_vms.h"

static int read_domain(const struct call *call, struct vm *vm)
{
	const char *xml = "";

	return json_require_string(call->params, "xml", &xml, call->error) ?:
		       domain_xml_read(xml, host_config(), vm, call->error);
}

static int apply(const struct call *call, struct admission *admission)
{
	const struct vm *vm = admission->vm;
	bool restarts = record_has_just_stopped(vm->uuid);

	if (!admission_apply(admission, call->error)) {
		put_admission(call->result, admission, call->notes);
		return 0;
	}
	/* libvirt ends a running VM before it asks whether the snapshot may start. */
	if (restarts)
		error_append(
			call->error,
			"; the VM was running until just now and is off; if you were reverting to a snapshot, make room for the snapshot's policy and revert again");
	notice_if_refused(vm->name, call->error);
	return located(call->error, "domain '%s'%s", vm->name,
		       call->error->status == STATUS_INVALID ? ": metadata" : "");
}

int method_hook_prepare(struct call *call)
{
	struct vm vm CLEANUP(vm_release) = { 0 };
	ADMISSION(admission, &vm);

	if (read_domain(call, &vm))
		return -1;
	if (!vm.policy)
		return 0;
	/* What an earlier run left behind goes, so that no clean-up can hit the new tasks. */
	if (admission_free(vm.uuid, vm.name, false, call->error) || apply(call, &admission))
		return -1;
	notice_publish_notes(vm.name, call->notes);
	return 0;
}

int method_hook_started(struct call *call)
{
	struct vm vm CLEANUP(vm_release) = { 0 };
	ADMISSION(admission, &vm);

	if (read_domain(call, &vm))
		return -1;
	if (!vm.policy)
		return 0;
	if (status_file_find_threads(&vm, call->error))
		return located(call->error, "domain '%s'", vm.name);
	vm_memory_observe(&vm);
	if (apply(call, &admission))
		return -1;
	record_has_policy(vm.uuid, true);
	record_shortfall(&vm, admission.shortfall);
	/* Otherwise they have been published at "prepare". */
	if (admission.changed ||
	    (vm.nodes_are_observed &&
	     (cpus_count(&vm.nodes) > 1 || admission_is_far_from_memory(&admission))))
		notice_publish_notes(vm.name, call->notes);
	return 0;
}

int method_hook_release(struct call *call)
{
	struct vm vm CLEANUP(vm_release) = { 0 };

	/* Metadata that has been spoilt in the meantime must not keep the slots. */
	if (read_domain(call, &vm) && !*vm.uuid)
		return -1;
	record_stops(vm.uuid);
	record_not_degraded(vm.name);
	if (admission_free(vm.uuid, vm.name, !defined_keeps(vm.name, vm.uuid), call->error))
		return -1;
	/* A start that fails early leaves no other trace. */
	stopped_vm_redefined(vm.name);
	reconcile_degraded_soon();
	return 0;
}

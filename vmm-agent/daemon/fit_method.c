// SPDX-License-Identifier: GPL-2.0-only
/* "fits": would libvirt's hook let this domain start now? It changes nothing and raises no event. */
#include "daemon/methods.h"
#include "host/host.h"
#include "libvirt/domain_xml.h"
#include "vms/admission.h"
#include "vms/listing.h"

static int put_state(const struct call *call, const struct vm *vm, bool *has_started)
{
	LOCKED_SCHEDULE(schedule);
	const struct listed_vm *listed;
	VM_LISTING(listing);

	if (host_lock(&schedule, call->error))
		return -1;
	vm_listing_make(&schedule, &listing);
	/* libvirt makes up a UUID at each start of a domain whose XML has none. */
	listed = vm_listing_find(&listing, vm->uuid) ?: vm_listing_find(&listing, vm->name);
	if (!listed)
		return 0;
	*has_started = listed->state == VM_SCHEDULED || listed->state == VM_RESERVED ||
		       listed->state == VM_DEGRADED;
	json_put_string(call->result, "state", vm_state_name(listed->state));
	if (listed->reason)
		json_put_string(call->result, "reason", listed->reason);
	return 0;
}

int method_fits(struct call *call)
{
	struct vm vm CLEANUP(vm_release) = { 0 };
	ADMISSION(admission, &vm);
	bool has_started = false;
	const char *xml = "";

	if (json_require_string(call->params, "xml", &xml, call->error) ||
	    domain_xml_read_draft(xml, host_config(), &vm, call->error) ||
	    put_state(call, &vm, &has_started))
		return -1;
	json_put_string(call->result, "name", vm.name);
	json_put_bool(call->result, "has_policy", vm.policy);
	json_put_bool(call->result, "has_started", has_started);
	/* The plan counts on the room that is held or kept for the VM. */
	return vm.policy && !has_started ? admission_try(&admission, call->error) : 0;
}

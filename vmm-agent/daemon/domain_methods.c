// SPDX-License-Identifier: GPL-2.0-only
/* "status" and "submit" for a domain. */
#include <stdlib.h>
#include <string.h>

#include "daemon/methods.h"
#include "daemon/results.h"
#include "device/accounts.h"
#include "host/host.h"
#include "host/notices.h"
#include "host/vm_label.h"
#include "libvirt/domain.h"
#include "processes/aperiodic.h"

int call_open_domain(const struct call *call, struct domain *domain)
{
	const char *id = "";

	return json_require_string(call->params, "domain", &id, call->error) ?:
		       domain_open(id, domain, call->error);
}

/* Adds the VM's entry of the list and the host's status, unless it is not listed and @must_be_listed. */
static int put_if_listed(const struct call *call, const char *id, bool must_be_listed,
			 bool *is_listed)
{
	LOCKED_SCHEDULE(schedule);
	const struct listed_vm *listed;
	VM_LISTING(listing);

	if (host_lock(&schedule, call->error))
		return -1;
	schedule_read_losses(&schedule);
	vm_listing_make(&schedule, &listing);
	listed = vm_listing_find(&listing, id);
	*is_listed = listed;
	if (listed)
		put_listed_vm(call->result, listed, schedule.platform.slot_ns);
	if (listed || !must_be_listed)
		put_status(call->result, &schedule);
	return 0;
}

/* A VM is listed under its name and UUID, but not its ID. */
static bool may_be_listed(const char *id)
{
	return id[strspn(id, "0123456789")];
}

bool call_names_listed_domain(const struct call *call)
{
	const char *id = json_string(call->params, "domain");
	LOCKED_SCHEDULE(schedule);
	struct error told_later;
	VM_LISTING(listing);

	if (!may_be_listed(id) || host_lock(&schedule, &told_later))
		return false;
	vm_listing_make(&schedule, &listing);
	return vm_listing_find(&listing, id);
}

int method_domain_status(struct call *call)
{
	struct domain domain CLEANUP(domain_close) = { 0 };
	const char *id = json_string(call->params, "domain");
	bool listed = false;

	if (may_be_listed(id) && put_if_listed(call, id, true, &listed))
		return -1;
	if (!listed && call->on_loop)
		return failed(call->error, "domain '%.255s' has just lost its slots; ask again",
			      id);
	if (!listed &&
	    (call_open_domain(call, &domain) || put_if_listed(call, domain.uuid, false, &listed)))
		return -1;
	if (listed)
		return 0;
	json_put_string(call->result, "name", domain.name);
	json_put_string(call->result, "uuid", domain.uuid);
	json_put_string(call->result, "state",
			domain.state == DOMAIN_STOPPED ? "stopped" : "best-effort");
	json_put_array(call->result, "vcpus");
	return 0;
}

int method_domain_burst(struct call *call)
{
	struct domain domain CLEANUP(domain_close) = { 0 };
	struct vm vm CLEANUP(vm_release) = { 0 };
	struct job_thread *threads AUTO_FREE = NULL;
	struct error *error = call->error;
	struct policy *policy AUTO_POLICY = NULL;
	GRANT(grant);
	size_t count = 0;
	bool faulty;
	int outcome;

	if (json_has(call->params, "tid") || json_has(call->params, "name"))
		return invalid(error,
			       "params: 'domain' cannot be given together with 'tid' or 'name'");
	if (call_policy(call, KEYS_OF_A_JOB, &policy) || call_open_domain(call, &domain) ||
	    domain_require_running(&domain, error) ||
	    domain_read_for_change(&domain, SCOPE_LIVE, host_config(), &vm, &faulty, error) ||
	    domain_find_threads(&domain, &vm, error))
		return -1;
	threads = allocate(vm.nr_vcpus, sizeof(*threads));
	for (u32 vcpu = 0; vcpu < vm.nr_vcpus; vcpu++) {
		if (vm.vcpus[vcpu].online)
			threads[count++] = (struct job_thread){
				vm_task_name(&vm, vcpu), vm.vcpus[vcpu].tid,
				.bind_flags = vm_binding(&vm, vcpu, 0, false).flags
			};
	}
	outcome =
		aperiodic_submit(threads, count, policy, call->dry_run, &grant, call->notes, error);
	for (size_t i = 0; i < count; i++)
		free((char *)threads[i].name);

	if (!call->dry_run && outcome)
		notice_if_refused(vm.name, error);
	else if (!call->dry_run)
		notice_publish(NOTICE_ADMITTED, vm.name, NULL,
			       "it has a one-time budget (a burst), %s",
			       start_text(grant.start, grant.slot_ns).text);
	if (outcome)
		return located(error, "domain '%s'", vm.name);
	put_grant(call->result, &grant);
	put_granted_list(call->result, "jobs", &grant);
	return 0;
}

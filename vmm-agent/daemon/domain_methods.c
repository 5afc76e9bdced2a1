// SPDX-License-Identifier: GPL-2.0-only
/* "status" and "submit" for a domain. */
#include <stdlib.h>
#include <string.h>

#include "daemon/methods.h"
#include "host/events.h"
#include "host/host.h"
#include "host/jobs.h"
#include "host/owner.h"
#include "host/report.h"
#include "libvirt/domain.h"

int call_open_domain(const struct call *call, struct domain *domain)
{
	const char *id = "";

	return json_require_string(call->params, "domain", &id, call->error) ?:
		       domain_open(id, domain, call->error);
}

/* Adds the host's status and the VM's entry of the list, if it has one. */
static int describe_if_listed(const struct call *call, const char *id, bool *listed)
{
	LOCKED_SCHEDULE(schedule);

	if (host_lock(&schedule, call->error))
		return -1;
	schedule_read_losses(&schedule);
	*listed = report_vm(&schedule, id, call->result);
	if (!json_has(call->result, "loads"))
		report_status(&schedule, call->result);
	return 0;
}

/* A VM is listed under its name and UUID, but not its ID. */
static bool may_be_listed(const char *id)
{
	return id[strspn(id, "0123456789")];
}

bool call_names_listed_domain(const struct call *call)
{
	json_object *entry AUTO_JSON = json_object_new_object();
	const char *id = json_string(call->params, "domain");
	LOCKED_SCHEDULE(schedule);
	struct error told_later;

	return may_be_listed(id) && !host_lock(&schedule, &told_later) &&
	       report_vm(&schedule, id, entry);
}

int method_domain_status(struct call *call)
{
	struct domain domain CLEANUP(domain_close) = { 0 };
	const char *id = json_string(call->params, "domain");
	bool listed = false;

	if (may_be_listed(id) && describe_if_listed(call, id, &listed))
		return -1;
	if (!listed && call->on_loop)
		return failed(call->error, "domain '%.255s' has just lost its slots; ask again",
			      id);
	if (!listed &&
	    (call_open_domain(call, &domain) || describe_if_listed(call, domain.uuid, &listed)))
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
	json_object *policy;
	size_t count = 0;
	bool faulty;
	int outcome;

	if (json_has(call->params, "tid") || json_has(call->params, "name"))
		return invalid(error,
			       "params: 'domain' cannot be given together with 'tid' or 'name'");
	if (call_policy(call, &policy) || call_open_domain(call, &domain) ||
	    domain_require_running(&domain, error) ||
	    domain_read_for_change(&domain, SCOPE_LIVE, &host_config, &vm, &faulty, error) ||
	    domain_find_threads(&domain, &vm, error))
		return -1;
	threads = allocate(vm.nr_vcpus, sizeof(*threads));
	for (u32 vcpu = 0; vcpu < vm.nr_vcpus; vcpu++) {
		if (vm.vcpus[vcpu].online)
			threads[count++] =
				(struct job_thread){ owner_task_name(&vm, vcpu), vm.vcpus[vcpu].tid,
						     .bind_flags =
							     owner_binding(&vm, vcpu, 0).flags };
	}
	outcome = jobs_submit(threads, count, policy, call->dry_run, call->result, error);
	for (size_t i = 0; i < count; i++)
		free((char *)threads[i].name);

	if (!call->dry_run && outcome)
		event_if_refused(vm.name, error);
	else if (!call->dry_run)
		event_publish(HOST_ADMITTED, vm.name, NULL,
			      "it has a one-time budget (a burst), %s",
			      start_text(call->result).text);
	return outcome ? located(error, "domain '%s'", vm.name) : 0;
}

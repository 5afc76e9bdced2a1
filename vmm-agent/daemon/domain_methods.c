// SPDX-License-Identifier: GPL-2.0-only
/*
 * Methods about a domain that libvirt knows.
 *
 * The metadata says what a VM is to have. It is written after the kernel has agreed,
 * so after a crash in between, reconciling takes the VM back to what it had.
 */
#include <stdlib.h>
#include <string.h>

#include "daemon/methods.h"
#include "daemon/reconcile.h"
#include "host/degraded.h"
#include "host/events.h"
#include "host/host.h"
#include "host/jobs.h"
#include "host/owner.h"
#include "host/report.h"
#include "host/reservation.h"
#include "libvirt/domain.h"
#include "model/policy.h"

static int open_domain(const struct call *call, struct domain *domain)
{
	const char *id = "";

	return json_require_string(call->params, "domain", &id, call->error) ?:
		       domain_open(id, domain, call->error);
}

static int require_running(const struct domain *domain, struct error *error)
{
	if (domain->state == DOMAIN_RUNNING)
		return 0;
	return failed(error, "domain '%s' is %s", domain->name,
		      domain->state == DOMAIN_STOPPED ? "not running" : "starting or stopping");
}

/* Unless told, whichever of the running VM and its definition there are. */
static int choose_scopes(const struct call *call, const struct domain *domain, unsigned int *scopes)
{
	bool live = false, config = false;

	if (json_read_bool(call->params, "live", &live, call->error) ||
	    json_read_bool(call->params, "config", &config, call->error))
		return -1;
	if (!live && !config) {
		live = domain->state != DOMAIN_STOPPED;
		config = domain->persistent;
	}
	if (live && require_running(domain, call->error))
		return -1;
	if (config && !domain->persistent)
		return failed(call->error,
			      "domain '%s' is transient, so it has no definition to change",
			      domain->name);
	json_put_bool(call->result, "live", live);
	json_put_bool(call->result, "config", config);
	*scopes = (live ? SCOPE_LIVE : 0) | (config ? SCOPE_CONFIG : 0);
	return 0;
}

/* Faulty metadata is no obstacle to replacing it, unless it is in a format that is not ours. */
static int read_for_change(struct domain *domain, enum domain_scope scope, struct vm *vm,
			   bool *faulty, struct error *error)
{
	*faulty = domain_read(domain, scope, host_config.flavors, vm, error);
	return *faulty && (!vm->vcpus || vm->has_unknown_format) ? -1 : 0;
}

/* The old policy with @changes on top. A table's task or a profile replaces the old timing. */
static json_object *merge_policies(json_object *old, json_object *changes)
{
	json_object *merged = NULL;
	struct json_object_iter member;

	if (json_has(changes, "task") || json_has(old, "task"))
		return json_object_get(changes);
	json_object_deep_copy(old, &merged, NULL);
	for (size_t i = 0; json_has(changes, "profile") && policy_keys[i]; i++) {
		if (strcmp(policy_keys[i], "vcpus") != 0)
			json_object_object_del(merged, policy_keys[i]);
	}
	json_object_object_foreachC(changes, member)
		json_object_object_add(merged, member.key, json_object_get(member.val));
	return merged;
}

static bool has_slots(const struct vm *vm)
{
	LOCKED_SCHEDULE(schedule);
	struct error ignored;

	if (host_lock(&schedule, &ignored))
		return false;
	for_each_admitted(task, &schedule) {
		if (owner_is(task, vm->uuid) && !owner_is_hold(task))
			return true;
	}
	return false;
}

static int set_new_policy(const struct call *call, struct vm *vm, bool update, bool live)
{
	json_object *old AUTO_JSON = vm->policy, *asked;

	vm->policy = NULL;
	if (call_policy(call, &asked))
		return -1;
	if (update && !old)
		return invalid(call->error,
			       "domain '%s' has no valid TT policy to update; use 'tt-vm add'",
			       vm->name);
	if (!update && live && old && !json_object_equal(old, asked) && has_slots(vm))
		return invalid(
			call->error,
			"domain '%s' is admitted already; use 'tt-vm update' to change its policy",
			vm->name);
	vm->policy = update ? merge_policies(old, asked) : json_object_get(asked);
	return policy_check(vm->policy, call->error);
}

/* An update of both is laid over each, since the definition may differ from the running VM. */
static int update_definition(const struct call *call, struct domain *domain, struct vm *saved)
{
	json_object *notes AUTO_JSON = json_object_new_object();
	bool faulty;

	if (read_for_change(domain, SCOPE_CONFIG, saved, &faulty, call->error))
		return -1;
	if (saved->policy && (set_new_policy(call, saved, true, false) ||
			      reservation_apply(saved, RESERVE_VALIDATE, notes, call->error)))
		return located(call->error, "the definition of domain '%s'", domain->name);
	return 0;
}

static int write_policies(struct domain *domain, unsigned int scopes, json_object *policy,
			  json_object *saved, struct error *error)
{
	if (!saved || json_object_equal(saved, policy))
		return domain_write_policy(domain, scopes, policy, error);
	return domain_write_policy(domain, SCOPE_CONFIG, saved, error) ?:
		       domain_write_policy(domain, SCOPE_LIVE, policy, error);
}

static int change_policy(struct call *call, bool update)
{
	struct domain domain CLEANUP(domain_close) = { 0 };
	struct vm vm CLEANUP(vm_release) = { 0 };
	struct vm saved CLEANUP(vm_release) = { 0 };
	enum reservation_mode mode = RESERVE_VALIDATE;
	struct error *error = call->error;
	unsigned int scopes;
	bool live, faulty;

	if (open_domain(call, &domain) || choose_scopes(call, &domain, &scopes))
		return -1;
	live = scopes & SCOPE_LIVE;
	if (read_for_change(&domain, live ? SCOPE_LIVE : SCOPE_CONFIG, &vm, &faulty, error) ||
	    set_new_policy(call, &vm, update, live) ||
	    (update && live && (scopes & SCOPE_CONFIG) &&
	     update_definition(call, &domain, &saved)) ||
	    (live && domain_find_threads(&domain, &vm, error)))
		return -1;

	if (call->dry_run || live)
		mode = call->dry_run ? RESERVE_DRY_RUN : RESERVE_APPLY;
	if (reservation_apply(&vm, mode, call->result, error) ||
	    (!call->dry_run && write_policies(&domain, scopes, vm.policy, saved.policy, error))) {
		if (mode == RESERVE_APPLY && error->status == STATUS_FAILED)
			reconcile(domain.name);
		if (!call->dry_run)
			event_if_refused(domain.name, error);
		return located(error, "domain '%s'", domain.name);
	}
	if (mode == RESERVE_APPLY) {
		degraded_recover(domain.name);
		reconcile_degraded_soon();
	}
	return 0;
}

int method_add(struct call *call)
{
	return change_policy(call, false);
}

int method_update(struct call *call)
{
	return change_policy(call, true);
}

static int find_policy(struct domain *domain, enum domain_scope scope, bool *found,
		       struct error *error)
{
	struct vm vm CLEANUP(vm_release) = { 0 };
	bool faulty;

	if (read_for_change(domain, scope, &vm, &faulty, error))
		return -1;
	if (vm.follows_flavor && (faulty || vm.policy))
		return invalid(
			error,
			"domain '%s' has its policy from its Nova flavor; resize it to another flavor",
			domain->name);
	*found |= faulty || vm.policy;
	return 0;
}

static int check_host(struct error *error)
{
	LOCKED_SCHEDULE(schedule);

	return host_lock(&schedule, error);
}

int method_remove(struct call *call)
{
	struct domain domain CLEANUP(domain_close) = { 0 };
	struct error *error = call->error;
	unsigned int scopes;
	bool found = false;

	if (check_host(error) || open_domain(call, &domain) ||
	    choose_scopes(call, &domain, &scopes) ||
	    ((scopes & SCOPE_LIVE) && find_policy(&domain, SCOPE_LIVE, &found, error)) ||
	    ((scopes & SCOPE_CONFIG) && find_policy(&domain, SCOPE_CONFIG, &found, error)))
		return -1;
	json_put_string(call->result, "name", domain.name);
	json_put_string(call->result, "uuid", domain.uuid);
	json_put_bool(call->result, "changed", found);
	if (found && domain_write_policy(&domain, scopes, NULL, error))
		return -1;
	if (!(scopes & SCOPE_LIVE))
		return 0;
	degraded_forget(domain.name);
	reconcile_degraded_soon();
	return reservation_free(domain.uuid, domain.name, error);
}

/* Adds the host's status and the VM's entry of the list, if it has one. */
static int describe_if_listed(const struct call *call, const char *id, bool *listed)
{
	LOCKED_SCHEDULE(schedule);

	if (host_lock(&schedule, call->error))
		return -1;
	*listed = report_vm(&schedule, id, call->result);
	if (!json_has(call->result, "loads"))
		report_status(&schedule, call->result);
	return 0;
}

int method_domain_status(struct call *call)
{
	struct domain domain CLEANUP(domain_close) = { 0 };
	const char *id = json_string(call->params, "domain");
	bool listed = false;

	/* An admitted VM is found without libvirt, unless by its ID. */
	if (id[strspn(id, "0123456789")] && describe_if_listed(call, id, &listed))
		return -1;
	if (!listed &&
	    (open_domain(call, &domain) || describe_if_listed(call, domain.uuid, &listed)))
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
		return invalid(error, "params: 'domain' goes with neither 'tid' nor 'name'");
	if (call_policy(call, &policy) || open_domain(call, &domain) ||
	    require_running(&domain, error) ||
	    read_for_change(&domain, SCOPE_LIVE, &vm, &faulty, error) ||
	    domain_find_threads(&domain, &vm, error))
		return -1;
	threads = allocate(vm.nr_vcpus, sizeof(*threads));
	for (u32 vcpu = 0; vcpu < vm.nr_vcpus; vcpu++) {
		if (vm.vcpus[vcpu].online)
			threads[count++] = (struct job_thread){ owner_task_name(&vm, vcpu),
								vm.vcpus[vcpu].tid,
								owner_binding(&vm, vcpu).flags };
	}
	outcome = jobs_submit(threads, count, policy, call->dry_run, call->result, error);
	for (size_t i = 0; i < count; i++)
		free((char *)threads[i].name);

	if (!call->dry_run && outcome)
		event_if_refused(vm.name, error);
	else if (!call->dry_run)
		event_publish(HOST_ADMITTED, vm.name, NULL, "a burst, from slot %lld",
			      (long long)json_int(call->result, "start"));
	return outcome ? located(error, "domain '%s'", vm.name) : 0;
}

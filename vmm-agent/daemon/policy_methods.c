// SPDX-License-Identifier: GPL-2.0-only
/*
 * "add", "update" and "remove".
 *
 * The metadata says what a VM is to have. It is written once the kernel has said that it would
 * agree, and before the kernel is changed. So a libvirt that fails or hangs costs a VM nothing,
 * and after a crash in between, reconciling finishes the change.
 */
#include <string.h>

#include "daemon/methods.h"
#include "daemon/reconcile.h"
#include "host/degraded.h"
#include "host/events.h"
#include "host/history.h"
#include "host/host.h"
#include "host/owner.h"
#include "host/pin_repair.h"
#include "host/reservation.h"
#include "host/vm_memory.h"
#include "libvirt/stored_policy.h"
#include "model/policy.h"

struct change {
	const struct call *call;
	bool update;
	struct domain domain;
	struct vm live, config, saved;
	struct stored_policies stored;
};

static void change_release(struct change *change)
{
	stored_policies_release(&change->stored);
	vm_release(&change->live);
	vm_release(&change->config);
	vm_release(&change->saved);
	domain_close(&change->domain);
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
	if (live && domain_require_running(domain, call->error))
		return -1;
	if (config && !domain->persistent)
		return failed(call->error,
			      "domain '%s' is transient, so it has no definition to change",
			      domain->name);
	json_put_bool(call->result, "live", live);
	json_put_bool(call->result, "config", config);
	/* libvirt starts a VM that has a saved state from that state's own XML. */
	*scopes = (live ? SCOPE_LIVE : 0) | (config ? SCOPE_CONFIG : 0) |
		  (domain->has_saved_state ? SCOPE_SAVED : 0);
	return 0;
}

static int open_change(struct change *change)
{
	return call_open_domain(change->call, &change->domain) ?:
		       choose_scopes(change->call, &change->domain, &change->stored.scopes);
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
	vm->policy = update ? policy_merge(old, asked) : json_object_get(asked);
	return policy_check(vm->policy, call->error);
}

/* An update is laid over each place's own policy, since they may differ. */
static int change_too(struct change *change, enum domain_scope scope, struct vm *vm,
		      const struct vm *first)
{
	json_object *notes AUTO_JSON = json_object_new_object();
	struct error *error = change->call->error;
	bool faulty;

	if (vm == first || !(change->stored.scopes & scope))
		return 0;
	if (domain_read_for_change(&change->domain, scope, &host_config, vm, &faulty, error))
		return -1;
	if (!change->update || !vm->policy) {
		json_object_put(vm->policy);
		vm->policy = json_object_get(first->policy);
	} else if (set_new_policy(change->call, vm, true, false) ||
		   reservation_apply(vm, RESERVE_VALIDATE, notes, error)) {
		return located(error, "the %s of domain '%s'",
			       scope == SCOPE_SAVED ? "saved state" : "definition", vm->name);
	}
	return 0;
}

/* Returns the VM that the result is about. */
static struct vm *work_out_policies(struct change *change)
{
	bool live = change->stored.scopes & SCOPE_LIVE, faulty;
	struct vm *vm = live ? &change->live : &change->config;
	struct error *error = change->call->error;

	if (domain_read_for_change(&change->domain, live ? SCOPE_LIVE : SCOPE_CONFIG, &host_config,
				   vm, &faulty, error) ||
	    set_new_policy(change->call, vm, change->update, live) ||
	    change_too(change, SCOPE_CONFIG, &change->config, vm) ||
	    change_too(change, SCOPE_SAVED, &change->saved, vm) ||
	    (live && domain_find_threads(&change->domain, vm, error)))
		return NULL;
	vm_memory_observe(vm);
	change->stored.live = change->live.policy;
	change->stored.config = change->config.policy;
	change->stored.saved = change->saved.policy;
	return vm;
}

/* The kernel failed after all, perhaps halfway. */
static int take_back(struct change *change)
{
	stored_policies_take_back(&change->domain, &change->stored, change->call->error);
	reconcile(change->domain.name);
	return -1;
}

static int change_running_vm(struct change *change)
{
	json_object *trial AUTO_JSON = json_object_new_object();
	const struct call *call = change->call;

	if (reservation_apply(&change->live, RESERVE_DRY_RUN, trial, call->error) ||
	    stored_policies_write(&change->domain, &change->stored, call->error))
		return -1;
	if (reservation_apply(&change->live, RESERVE_APPLY, call->result, call->error))
		return take_back(change);
	degraded_follow(&change->live, call->result);
	reconcile_degraded_soon();
	return 0;
}

static int make_change(struct change *change, const struct vm *vm)
{
	const struct call *call = change->call;

	if (call->dry_run)
		return reservation_apply(vm, RESERVE_DRY_RUN, call->result, call->error);
	if (vm == &change->live)
		return change_running_vm(change);
	return reservation_apply(vm, RESERVE_VALIDATE, call->result, call->error) ?:
		       stored_policies_write(&change->domain, &change->stored, call->error);
}

static void note_other_copies(struct change *change, json_object *policy)
{
	if (change->stored.scopes == SCOPE_CONFIG && change->domain.state == DOMAIN_RUNNING &&
	    !change->stored.former_image)
		json_note(
			change->call->result,
			"this change takes effect once the VM is shut down and started again; a save and restore keeps the running VM's policy");
	stored_policies_note_snapshots(&change->domain, policy, change->call->result);
}

static int change_policy(const struct call *call, bool update)
{
	struct change change CLEANUP(change_release) = { .call = call, .update = update };
	const struct vm *vm = open_change(&change) ? NULL : work_out_policies(&change);

	if (!vm)
		return -1;
	if (make_change(&change, vm)) {
		if (!call->dry_run)
			event_if_refused(vm->name, call->error);
		return located(call->error, "domain '%s'", vm->name);
	}
	if (!call->dry_run && (vm == &change.live || change.domain.state == DOMAIN_STOPPED))
		history_has_policy(vm->uuid, vm == &change.live);
	note_other_copies(&change, vm->policy);
	if (!change.domain.persistent)
		json_note(
			call->result,
			"this domain is transient, so the policy is lost when it stops; to keep it, give the domain a profile under 'domains' in the host's config");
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

static int find_policy(struct change *change, enum domain_scope scope, struct vm *vm, bool *found)
{
	struct error *error = change->call->error;
	bool faulty;

	if (!(change->stored.scopes & scope))
		return 0;
	if (domain_read_for_change(&change->domain, scope, &host_config, vm, &faulty, error))
		return -1;
	if (vm->follows_flavor && (faulty || vm->policy))
		return invalid(
			error,
			"domain '%s' has its policy from its Nova flavor; resize it to another flavor",
			vm->name);
	if (vm->follows_config)
		return invalid(
			error,
			"domain '%s' has its policy from 'domains' in the host's config; take it out there, and restart tt-vmd",
			vm->name);
	*found |= faulty || vm->policy;
	return 0;
}

static int check_host(struct error *error)
{
	LOCKED_SCHEDULE(schedule);

	return host_lock(&schedule, error);
}

static int free_slots(const struct change *change, struct error *error)
{
	struct schedule schedule CLEANUP(schedule_release) = { 0 };

	if (schedule_read(&schedule, error))
		return -1;
	pins_repair(&change->live, &schedule);
	return reservation_free(change->domain.uuid, change->domain.name, error);
}

int method_remove(struct call *call)
{
	struct change change CLEANUP(change_release) = { .call = call };
	struct domain *domain = &change.domain;
	bool found = false, live;

	if (check_host(call->error) || open_change(&change) ||
	    find_policy(&change, SCOPE_LIVE, &change.live, &found) ||
	    find_policy(&change, SCOPE_CONFIG, &change.config, &found) ||
	    find_policy(&change, SCOPE_SAVED, &change.saved, &found))
		return -1;
	live = change.stored.scopes & SCOPE_LIVE;
	json_put_string(call->result, "name", domain->name);
	json_put_string(call->result, "uuid", domain->uuid);
	json_put_bool(call->result, "changed", found);
	if (found && stored_policies_write(domain, &change.stored, call->error))
		return -1;
	if (live && free_slots(&change, call->error))
		return found ? take_back(&change) : -1;
	history_policy_removed(domain->uuid);
	if (live) {
		degraded_forget(domain->name);
		reconcile_degraded_soon();
	}
	note_other_copies(&change, NULL);
	return 0;
}

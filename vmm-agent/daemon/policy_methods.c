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
#include "daemon/results.h"
#include "host/host.h"
#include "host/notices.h"
#include "host/vm_label.h"
#include "libvirt/stored_policy.h"
#include "vms/admission.h"
#include "vms/autostart.h"
#include "vms/defined.h"
#include "vms/memory.h"
#include "vms/pin_repair.h"
#include "vms/records.h"
#include "watching/reconcile.h"

struct change {
	const struct call *call;
	bool update;
	bool replaces;
	bool differs; /* from the policy that is stored, in any of the scopes */
	struct policy *asked;
	struct domain domain;
	struct vm live, config, saved;
	struct stored_policies stored;
};

static void change_release(struct change *change)
{
	policy_release(&change->asked);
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
		if (task_is_of_vm(task, vm->uuid) && !task_is_hold(task) &&
		    (task->info->binding.tid || !task_is_kept(task)))
			return true;
	}
	return false;
}

static int set_new_policy(struct change *change, struct vm *vm, bool live)
{
	struct policy *old AUTO_POLICY = vm->policy;
	const struct call *call = change->call;

	vm->policy = NULL;
	if (change->update && !old)
		return invalid(call->error,
			       "domain '%s' has no valid TT policy to update; use 'tt-vm add'",
			       vm->name);
	if (!change->update && !change->replaces && live && old &&
	    !policy_equal(old, change->asked) && has_slots(vm))
		return invalid(
			call->error,
			"domain '%s' is admitted already; use 'tt-vm update' to change its policy",
			vm->name);
	vm->policy = change->update ? policy_merge(old, change->asked) : policy_copy(change->asked);
	change->differs |= !policy_equal(old, vm->policy) || vm->follows_config ||
			   vm->follows_flavor;
	return 0;
}

/* An update is laid over each place's own policy, since they may differ. */
static int change_too(struct change *change, enum domain_scope scope, struct vm *vm,
		      const struct vm *first)
{
	ADMISSION(admission, vm);
	struct error *error = change->call->error;
	bool faulty;

	if (vm == first || !(change->stored.scopes & scope))
		return 0;
	if (domain_read_for_change(&change->domain, scope, host_config(), vm, &faulty, error))
		return -1;
	if (!change->update || !vm->policy) {
		change->differs |= !policy_equal(vm->policy, first->policy) || vm->follows_config ||
				   vm->follows_flavor;
		policy_release(&vm->policy);
		vm->policy = policy_copy(first->policy);
	} else if (set_new_policy(change, vm, false) || admission_validate(&admission, error)) {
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

	if (domain_read_for_change(&change->domain, live ? SCOPE_LIVE : SCOPE_CONFIG, host_config(),
				   vm, &faulty, error) ||
	    call_policy(change->call, NULL, &change->asked) || set_new_policy(change, vm, live) ||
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

static int store(struct change *change)
{
	if (change->replaces && !change->differs)
		return 0;
	if (stored_policies_write(&change->domain, &change->stored, change->call->error))
		return -1;
	defined_refresh(change->domain.name);
	return 0;
}

/* Is there room to keep for a definition, which no running VM's tasks stand for? */
static bool keeps_room(const struct change *change, const struct vm *vm)
{
	return vm == &change->config && policy_keeps(vm->policy, &host_config()->profiles) &&
	       (change->domain.state == DOMAIN_STOPPED || !has_slots(vm));
}

static int change_tasks(struct change *change, struct admission *admission)
{
	struct error *error = change->call->error;

	if (admission_try(admission, error) || store(change))
		return -1;
	if (admission_apply(admission, error))
		return take_back(change);
	record_shortfall(admission->vm, admission->shortfall);
	reconcile_degraded_soon();
	return 0;
}

static int change_definition(struct change *change, struct admission *admission)
{
	bool keeps = policy_keeps(admission->vm->policy, &host_config()->profiles);
	ADMISSION(trial, admission->vm);

	if (keeps && admission_try(&trial, change->call->error))
		return -1;
	return admission_validate(admission, change->call->error) ?: store(change);
}

static int make_change(struct change *change, struct vm *vm)
{
	const struct call *call = change->call;
	ADMISSION(admission, vm);

	vm->is_off = keeps_room(change, vm);
	if (call->dry_run ? admission_try(&admission, call->error) :
			    (vm == &change->live || vm->is_off ? change_tasks : change_definition)(
				    change, &admission))
		return -1;
	put_admission(call->result, &admission, call->notes);
	if (vm->is_off)
		json_put_string(call->result, "state", vm_state_name(VM_KEPT));
	if (change->replaces) {
		json_put_bool(call->result, "replace", true);
		json_put_bool(call->result, "changed", change->differs || admission.changed);
	}
	return 0;
}

/* What the definition keeps follows it at once, and not only when libvirt's file is noticed. */
static void follow_definition(const struct change *change, bool did_keep)
{
	const struct domain *domain = &change->domain;
	bool keeps = defined_keeps(domain->name, domain->uuid);
	char *warning AUTO_FREE = NULL;

	if (keeps && domain->state == DOMAIN_RUNNING &&
	    !((change->stored.scopes & SCOPE_LIVE) && (change->stored.scopes & SCOPE_CONFIG)))
		notes_add(
			change->call->notes,
			"while the VM runs, only the room of its running policy is kept, so others may take any more that its definition needs; change both to keep that too");
	if (keeps || did_keep)
		reconcile(domain->name);
	if (keeps || did_keep || domain_autostarts(domain->name))
		warning = autostart_check();
	if (warning)
		notes_add(change->call->notes, "%s", warning);
}

static void note_other_copies(struct change *change, const struct policy *policy)
{
	if (change->stored.scopes == SCOPE_CONFIG && change->domain.state == DOMAIN_RUNNING &&
	    !change->stored.former_image)
		notes_add(
			change->call->notes,
			"this change takes effect once the VM is shut down and started again; a save and restore keeps the running VM's policy");
	stored_policies_note_snapshots(&change->domain, policy, change->call->notes);
}

static int change_policy(const struct call *call, bool update)
{
	struct change change CLEANUP(change_release) = { .call = call, .update = update };
	struct vm *vm;
	bool did_keep;

	if (json_read_bool(call->params, "replace", &change.replaces, call->error) ||
	    open_change(&change))
		return -1;
	vm = work_out_policies(&change);
	if (!vm)
		return -1;
	did_keep = defined_keeps(vm->name, vm->uuid);
	if (make_change(&change, vm)) {
		if (!call->dry_run)
			notice_if_refused(vm->name, call->error);
		return located(call->error, "domain '%s'", vm->name);
	}
	if (!call->dry_run && (vm == &change.live || change.domain.state == DOMAIN_STOPPED))
		record_has_policy(vm->uuid, vm == &change.live);
	if (!call->dry_run)
		follow_definition(&change, did_keep);
	note_other_copies(&change, vm->policy);
	if (!change.domain.persistent)
		notes_add(
			call->notes,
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
	if (domain_read_for_change(&change->domain, scope, host_config(), vm, &faulty, error))
		return -1;
	if (vm->follows_flavor && (faulty || vm->policy))
		return invalid(
			error,
			"domain '%s' has its policy from its Nova flavor; resize it to another flavor",
			vm->name);
	if (vm->follows_config)
		return invalid(
			error,
			"domain '%s' has its policy from 'domains' in the host's config; take it out there, and run 'tt-vm reload --force'",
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
	return admission_free(change->domain.uuid, change->domain.name, true, error);
}

int method_remove(struct call *call)
{
	struct change change CLEANUP(change_release) = { .call = call };
	struct domain *domain = &change.domain;
	bool found = false, live, did_keep;

	if (check_host(call->error) || open_change(&change) ||
	    find_policy(&change, SCOPE_LIVE, &change.live, &found) ||
	    find_policy(&change, SCOPE_CONFIG, &change.config, &found) ||
	    find_policy(&change, SCOPE_SAVED, &change.saved, &found))
		return -1;
	live = change.stored.scopes & SCOPE_LIVE;
	did_keep = defined_keeps(domain->name, domain->uuid);
	json_put_string(call->result, "name", domain->name);
	json_put_string(call->result, "uuid", domain->uuid);
	json_put_bool(call->result, "changed", found);
	if (found && store(&change))
		return -1;
	if (live && free_slots(&change, call->error))
		return found ? take_back(&change) : -1;
	record_policy_removed(domain->uuid);
	if (live) {
		record_not_degraded(domain->name);
		reconcile_degraded_soon();
	}
	follow_definition(&change, did_keep);
	note_other_copies(&change, NULL);
	return 0;
}

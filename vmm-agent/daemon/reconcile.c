// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/reconcile.h"

#include <string.h>
#include <syslog.h>

#include "daemon/worker.h"
#include "host/degraded.h"
#include "host/events.h"
#include "host/host.h"
#include "host/owner.h"
#include "host/reservation.h"
#include "libvirt/domain.h"

/*
 * Only tasks that were there before libvirt was asked can be stale. Newer ones belong
 * to a start that came in between.
 */
static void free_stale_tasks(const struct schedule *before, const char *name,
			     const char *running_uuid)
{
	LOCKED_SCHEDULE(now);
	struct owner owner;
	struct error error;
	bool freed = false;

	if (host_lock(&now, &error))
		return;
	for_each_admitted(task, &now) {
		const struct admitted *earlier;

		if (!owner_of(task, &owner) || strcmp(owner.name, name) != 0 ||
		    !strcmp(owner.uuid, running_uuid))
			continue;
		earlier = schedule_find_id(before, task->info->id);
		if (earlier && owner_is(earlier, owner.uuid) && !owner_is_hold(earlier) &&
		    !owner.held_until_ms)
			freed |= !owner_give_up(task, &error);
	}
	if (freed) {
		event_publish(HOST_REMOVED, name, NULL, "it no longer runs, so its slots are free");
		reconcile_degraded_soon();
	}
}

static bool still_runs(const char *name)
{
	struct domain domain CLEANUP(domain_close) = { 0 };
	struct error error;

	return !domain_open_by_name(name, &domain, &error) && domain.state == DOMAIN_RUNNING;
}

static void reconcile_running(struct domain *domain)
{
	json_object *report AUTO_JSON = json_object_new_object();
	struct vm vm CLEANUP(vm_release) = { 0 };
	struct error error;

	if (!domain_read(domain, SCOPE_LIVE, host_config.flavors, &vm, &error) &&
	    !(vm.policy && domain_find_threads(domain, &vm, &error)) &&
	    !reservation_apply(&vm, RESERVE_APPLY, report, &error)) {
		degraded_recover(domain->name);
		if (json_flag(report, "changed"))
			reconcile_degraded_soon();
	} else if (error.status != STATUS_FAILED || (vm.policy && still_runs(domain->name))) {
		degraded_set(domain->name, domain->uuid, error.message);
	}
}

void reconcile(const char *name)
{
	struct schedule before CLEANUP(schedule_release) = { 0 };
	struct domain domain CLEANUP(domain_close) = { 0 };
	struct error error;

	/* With no schedule there is nothing to mend, and starting one reconciles all. */
	if (schedule_read(&before, &error))
		return;
	if (domain_open_by_name(name, &domain, &error) && error.status != STATUS_INVALID) {
		log_message(LOG_WARNING, "'%s' is left as it is: %s", name, error.message);
		return;
	}
	free_stale_tasks(&before, name, domain.state == DOMAIN_STOPPED ? "" : domain.uuid);
	if (domain.state == DOMAIN_STOPPED)
		degraded_forget(name);
	else if (domain.state == DOMAIN_RUNNING)
		reconcile_running(&domain);
}

void reconcile_soon(const char *name)
{
	worker_post_once(reconcile, name);
}

void reconcile_degraded_soon(void)
{
	json_object *degraded AUTO_JSON = degraded_list(), *vm;

	json_for_each(vm, degraded)
		reconcile_soon(json_string(vm, "name"));
}

/* Those that hold slots come first, so that what is stale makes room for the others. */
static void reconcile_all(const char *unused)
{
	struct schedule schedule CLEANUP(schedule_release) = { 0 };
	json_object *running AUTO_JSON = json_object_new_array(), *name;
	struct owner owner;
	struct error error;

	if (schedule_read(&schedule, &error))
		return;
	if (domain_list_running(running, &error)) {
		log_message(LOG_NOTICE, "%s; waiting for it", error.message);
		return;
	}
	for_each_admitted(task, &schedule) {
		if (owner_of(task, &owner))
			reconcile_soon(owner.name);
	}
	json_for_each(name, running)
		reconcile_soon(json_object_get_string(name));
	reconcile_degraded_soon();
}

void reconcile_all_soon(void)
{
	worker_post_once(reconcile_all, "");
}

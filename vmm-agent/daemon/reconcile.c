// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/reconcile.h"

#include <string.h>
#include <syslog.h>

#include "base/file.h"
#include "daemon/errands.h"
#include "host/alignment.h"
#include "host/degraded.h"
#include "host/events.h"
#include "host/history.h"
#include "host/host.h"
#include "host/owner.h"
#include "host/reservation.h"
#include "libvirt/domain.h"
#include "libvirt/status_file.h"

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

static void follow_reservation(const struct vm *vm, json_object *report)
{
	degraded_follow(vm, report);
	if (vm->policy)
		history_runs_on(vm->uuid);
	else if (history_forget(vm->uuid))
		event_publish(
			HOST_DROPPED, vm->name, NULL,
			"it runs as an ordinary VM, since its TT policy is gone from its XML, as after reverting to an older snapshot; 'tt-vm add' gives it one");
	if (json_flag(report, "changed")) {
		event_publish_notes(vm->name, report);
		reconcile_degraded_soon();
	}
}

static void reconcile_running(struct domain *domain)
{
	json_object *report AUTO_JSON = json_object_new_object();
	struct vm vm CLEANUP(vm_release) = { 0 };
	struct error error;

	if (!domain_read(domain, SCOPE_LIVE, &host_config, &vm, &error) &&
	    !(vm.policy && domain_find_threads(domain, &vm, &error)) &&
	    !reservation_apply(&vm, RESERVE_APPLY, report, &error))
		follow_reservation(&vm, report);
	else if (error.status != STATUS_FAILED || (vm.policy && still_runs(domain->name)))
		degraded_set(domain->name, domain->uuid, error.message,
			     error.status == STATUS_FAILED);
}

void reconcile(const char *name)
{
	struct schedule before CLEANUP(schedule_release) = { 0 };
	struct domain domain CLEANUP(domain_close) = { 0 };
	struct error error;

	/* With no schedule there is nothing to mend, and starting one reconciles all. */
	if (alignment_finish(&error) || schedule_read(&before, &error))
		return;
	if (domain_open_by_name(name, &domain, &error) && error.status != STATUS_INVALID) {
		log_message(
			LOG_WARNING,
			"cannot check domain '%s' against its policy, so its slots stay as they are: %s",
			name, error.message);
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
	lane_post_once(name, reconcile);
}

void reconcile_degraded_soon(void)
{
	json_object *degraded AUTO_JSON = degraded_list(), *vm;

	json_for_each(vm, degraded)
		reconcile_soon(json_string(vm, "name"));
}

/* By libvirt's files, since asking it for a list would wait for any domain that is locked. */
void reconcile_all_soon(void)
{
	struct schedule schedule CLEANUP(schedule_release) = { 0 };
	DIR *folder CLEANUP(close_folder) = opendir(STATUS_FOLDER);
	const struct dirent *file;
	struct owner owner;
	struct error error;

	if (schedule_read(&schedule, &error))
		return;
	for_each_admitted(task, &schedule) {
		if (owner_of(task, &owner) && !owner.held_until_ms)
			reconcile_soon(owner.name);
	}
	while (folder && (file = readdir(folder))) {
		char *name AUTO_FREE = status_file_domain(file->d_name);

		if (name)
			reconcile_soon(name);
	}
	reconcile_degraded_soon();
}

// SPDX-License-Identifier: GPL-2.0-only
#include "watching/reconcile.h"

#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "host/host.h"
#include "host/lanes.h"
#include "host/notices.h"
#include "host/restart.h"
#include "host/tasks.h"
#include "host/vm_label.h"
#include "libvirt/domain.h"
#include "libvirt/start_mark.h"
#include "libvirt/status_file.h"
#include "vms/admission.h"
#include "vms/defined.h"
#include "vms/records.h"
#include "watching/stopped_vms.h"

/*
 * Only tasks that were there before libvirt was asked can be stale. Newer ones belong
 * to a start that came in between.
 */
static void free_stale_tasks(const struct schedule *before, const char *name,
			     const char *running_uuid)
{
	LOCKED_SCHEDULE(now);
	struct vm_label label;
	struct error error;
	bool freed = false;

	if (host_lock(&now, &error))
		return;
	for_each_admitted(task, &now) {
		const struct admitted *earlier;

		if (!vm_label_read(task, &label) || strcmp(label.name, name) != 0 ||
		    !strcmp(label.uuid, running_uuid))
			continue;
		earlier = schedule_find_id(before, task->info->id);
		if (earlier && task_is_of_vm(earlier, label.uuid) && !task_is_hold(earlier) &&
		    !label.held_until_ms && !label.is_kept)
			freed |= !task_give_up(task, &error);
	}
	if (freed) {
		notice_publish(NOTICE_REMOVED, name, NULL,
			       "it no longer runs, so its slots are free");
		reconcile_degraded_soon();
	}
}

static bool still_runs(const char *name)
{
	struct domain domain CLEANUP(domain_close) = { 0 };
	struct error error;

	return !domain_open_by_name(name, &domain, &error) && domain.state == DOMAIN_RUNNING;
}

static void follow_admission(const struct admission *admission)
{
	const struct vm *vm = admission->vm;

	/* Whether an ordinary VM has the room that it keeps is looked at next. */
	if (vm->policy || !defined_keeps(vm->name, vm->uuid))
		record_shortfall(vm, admission->shortfall);
	if (vm->policy)
		record_runs_on(vm->uuid);
	else if (record_has_lost_policy(vm->uuid))
		notice_publish(
			NOTICE_DROPPED, vm->name, NULL,
			"it runs as an ordinary VM, since its TT policy is gone from its XML, as after reverting to an older snapshot; 'tt-vm add' gives it one");
	if (admission->changed) {
		admission_publish_notes(admission);
		reconcile_degraded_soon();
	}
}

/* Says if it runs as an ordinary VM. */
static bool reconcile_running(struct domain *domain)
{
	struct vm vm CLEANUP(vm_release) = { 0 };
	ADMISSION(admission, &vm);
	struct error error;

	if (!domain_read(domain, SCOPE_LIVE, host_config(), &vm, &error) &&
	    !(vm.policy && domain_find_threads(domain, &vm, &error)) &&
	    !admission_apply(&admission, &error))
		follow_admission(&admission);
	else if (error.status != STATUS_FAILED || (vm.policy && still_runs(domain->name)))
		record_degraded(domain->name, domain->uuid, error.message,
				error.status == STATUS_FAILED);
	return admission.is_planned && !vm.policy;
}

static bool has_status_file(const char *name)
{
	char *path AUTO_FREE = format_text(STATUS_FOLDER "/%s.xml", name);

	return !access(path, F_OK);
}

static bool has_tasks_that_end(const struct schedule *schedule, const char *name)
{
	struct vm_label label;

	for_each_admitted(task, schedule) {
		if (vm_label_read(task, &label) && !label.is_kept && !strcmp(label.name, name))
			return true;
	}
	return false;
}

void reconcile(const char *name)
{
	struct schedule before CLEANUP(schedule_release) = { 0 };
	struct domain domain CLEANUP(domain_close) = { 0 };
	struct error error;

	/* With no schedule there is nothing to mend, and starting one reconciles all. */
	if (restart_finish(&error) || schedule_read(&before, &error))
		return;
	defined_refresh(name);
	if (domain_open_by_name(name, &domain, &error) && error.status != STATUS_INVALID) {
		if (has_status_file(name) || has_tasks_that_end(&before, name))
			log_message(
				LOG_WARNING,
				"cannot check domain '%s' against its policy, so its slots stay as they are: %s",
				name, error.message);
		return;
	}
	free_stale_tasks(&before, name, domain.state == DOMAIN_STOPPED ? "" : domain.uuid);
	if (domain.state == DOMAIN_STOPPED)
		record_not_degraded(name);
	if (domain.state == DOMAIN_STOPPED ||
	    (domain.state == DOMAIN_RUNNING && reconcile_running(&domain)))
		stopped_vm_attend(name, &domain);
}

void reconcile_soon(const char *name)
{
	lane_post_once(name, reconcile);
}

void reconcile_degraded_soon(void)
{
	DEGRADED_VMS(degraded);

	for (size_t i = 0; i < degraded.count; i++)
		reconcile_soon(degraded.each[i].name);
}

/* By libvirt's files, since asking it for a list would wait for any domain that is locked. */
void reconcile_all_soon(void)
{
	struct schedule schedule CLEANUP(schedule_release) = { 0 };
	DIR *folder CLEANUP(close_folder) = opendir(STATUS_FOLDER);
	DIR *marks CLEANUP(close_folder) = opendir(START_MARK_FOLDER);
	const struct dirent *file;
	struct vm_label label;
	struct error error;

	if (schedule_read(&schedule, &error))
		return;
	for_each_admitted(task, &schedule) {
		if (vm_label_read(task, &label) && !label.held_until_ms)
			reconcile_soon(label.name);
	}
	while (folder && (file = readdir(folder))) {
		char *name AUTO_FREE = status_file_domain(file->d_name);

		if (name)
			reconcile_soon(name);
	}
	while (marks && (file = readdir(marks))) {
		char *name AUTO_FREE = start_mark_domain(file->d_name);

		if (name)
			reconcile_soon(name);
	}
	reconcile_degraded_soon();
}

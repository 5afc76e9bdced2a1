// SPDX-License-Identifier: GPL-2.0-only
#include "watching/stopped_vms.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"
#include "host/host.h"
#include "host/lanes.h"
#include "host/notices.h"
#include "host/vm_label.h"
#include "libvirt/start_mark.h"
#include "libvirt/status_file.h"
#include "vms/admission.h"
#include "vms/autostart.h"
#include "vms/defined.h"
#include "watching/reconcile.h"

#define PATIENCE_NS (5 * NS_PER_SECOND)
/* Between two starts that fail in libvirt, each of which runs QEMU. */
#define RETRY_SECONDS 60

static void take_stock(void *unused);

/* Why a VM lacks its room or does not run. */
struct absence {
	char *reason; /* NULL if it lacks nothing */
	bool may_pass; /* a refusal does not, and is tried again only when room is freed */
};

static void absence_release(struct absence *absence)
{
	free(absence->reason);
}

static struct absence absence_by(const char *what, const struct error *error)
{
	return (struct absence){ format_text("%s: %s", what, error->message),
				 error->status != STATUS_REFUSED };
}

static struct absence start_has_failed(const struct start_mark *mark)
{
	return (struct absence){
		format_text(
			"it should run, but libvirt failed to start it%s%s; the agent tries again once a minute",
			*mark->reason ? ": " : "", mark->reason),
		true
	};
}

/* Leaves it empty if no room is kept under that name. */
static void find_kept_uuid(const char *name, char uuid[VM_UUID_SIZE])
{
	LOCKED_SCHEDULE(schedule);
	struct vm_label label;
	struct error stopped;

	host_lock(&schedule, &stopped);
	for_each_admitted(task, &schedule) {
		if (vm_label_read(task, &label) && label.is_kept && !task->info->binding.tid &&
		    !strcmp(label.name, name))
			text_copy(uuid, VM_UUID_SIZE, label.uuid);
	}
}

static struct absence keep_room(const struct vm *vm)
{
	ADMISSION(admission, vm);
	struct error error;

	if (admission_apply(&admission, &error))
		return absence_by("its room cannot be kept", &error);
	if (admission.changed)
		reconcile_degraded_soon();
	return (struct absence){ 0 };
}

/* Nothing that the agent has read keeps this room. It goes only if all could be read. */
static struct absence give_up_room(const char *name, const char *uuid)
{
	const struct definition *found;
	struct error error;
	DEFINITIONS(list);

	if (definitions_read_one(name, host_config(), &list, &error) ||
	    definitions_read_kept(host_config(), &list, &error))
		return absence_by("its room stays as it was, because a definition cannot be read",
				  &error);
	found = definitions_find(&list, name, uuid);
	if (found && found->keeps) {
		lane_post(LANE_OF_DEFINITIONS, take_stock, NULL);
	} else {
		admission_free(uuid, name, true, &error);
		reconcile_degraded_soon();
	}
	return (struct absence){ 0 };
}

static bool should_start(const struct start_mark *mark, const struct domain *domain)
{
	return mark->kind == START_IS_PLAIN ||
	       (mark->kind == START_IS_A_RESTORE && domain->has_saved_state);
}

static struct absence start_if_it_can(const struct vm *vm, struct domain *domain,
				      struct start_mark *mark)
{
	ADMISSION(admission, vm);
	struct error error;

	if (admission_try(&admission, &error))
		return absence_by("it should run, but cannot start", &error);
	if (!mark->is_vetoed && mark->age_seconds < RETRY_SECONDS)
		return start_has_failed(mark);
	if (!domain_start(domain, &error)) {
		notice_publish(NOTICE_NOTED, vm->name, NULL,
			       "it had failed to start by itself, and the agent has started it");
		return (struct absence){ 0 };
	}
	/* Unless somebody else has started it meanwhile. */
	if (!start_mark_read(vm->name, mark))
		return (struct absence){ 0 };
	mark->is_vetoed = false;
	text_copy(mark->reason, sizeof(mark->reason), error.message);
	start_mark_write(vm->name, mark);
	return start_has_failed(mark);
}

/* For a domain with autostart that is off. */
static struct absence bring_back(const struct vm *vm, struct domain *domain)
{
	struct start_mark mark;

	if (start_mark_read(vm->name, &mark) && !mark.is_announced && should_start(&mark, domain))
		return start_if_it_can(vm, domain, &mark);
	if (!domain->has_crashed)
		return (struct absence){ 0 };
	return (struct absence){
		.reason = copy_text(
			"it should run, but its QEMU has ended unexpectedly; see libvirt's log of it, and start it again")
	};
}

/* One whose policy is gone, or cannot be read, after it failed to start. */
static struct absence bring_back_unread(const char *name, struct domain *domain)
{
	struct vm vm CLEANUP(vm_release) = { 0 };
	struct start_mark mark;
	struct error error;

	if (!start_mark_read(name, &mark))
		return (struct absence){ 0 };
	if (domain_read(domain, SCOPE_CONFIG, host_config(), &vm, &error))
		return absence_by("it should run, but cannot start", &error);
	return bring_back(&vm, domain);
}

void stopped_vm_attend(const char *name, struct domain *domain)
{
	struct absence no_room CLEANUP(absence_release) = { 0 };
	struct absence no_start CLEANUP(absence_release) = { 0 };
	bool is_stopped = domain->handle && domain->state == DOMAIN_STOPPED,
	     autostarts = domain_autostarts(name);
	const struct definition *definition;
	char uuid[VM_UUID_SIZE] = "";
	struct start_mark mark;
	DEFINITIONS(found);

	find_kept_uuid(name, uuid);
	/* The config may know it only by its UUID, which is then its name too. */
	defined_copy_one(name, *uuid ? uuid : name, &found);
	definition = found.each;
	if (definition && definition->keeps)
		no_room = keep_room(&definition->vm);
	else if (*uuid)
		no_room = give_up_room(name, uuid);

	if (!autostarts && start_mark_read(name, &mark))
		start_mark_remove(name);
	if (autostarts && is_stopped)
		no_start = definition && definition->is_libvirts ?
				   bring_back(&definition->vm, domain) :
				   bring_back_unread(name, domain);
	if (*domain->uuid || definition)
		text_copy(uuid, sizeof(uuid), *domain->uuid ? domain->uuid : definition->vm.uuid);
	record_absent(name, uuid, no_start.reason ?: no_room.reason,
		      no_start.may_pass || no_room.may_pass);
}

static void check_autostart(const char *lane)
{
	free(autostart_check());
}

static void read_again(const char *name)
{
	struct start_mark mark;

	if (!defined_refresh(name) && !start_mark_read(name, &mark))
		return;
	reconcile(name);
	lane_post_once(LANE_OF_DEFINITIONS, check_autostart);
}

void stopped_vm_redefined(const char *name)
{
	lane_post_once(name, read_again);
}

static void take_stock(void *unused)
{
	struct error error;
	DEFINITIONS(list);

	definitions_read_libvirts(host_config(), &list);
	if (definitions_read_kept(host_config(), &list, &error))
		notice_publish(NOTICE_ABSENT, "config", NULL, "not all room can be kept: %s",
			       error.message);
	defined_replace_all(&list);
	defined_copy_all(&list);
	for (const struct definition *each = list.each; each && each < list.each + list.count;
	     each++) {
		char *status AUTO_FREE = format_text(STATUS_FOLDER "/%s.xml", each->vm.name);
		struct absence no_room CLEANUP(absence_release) = { 0 };

		if (!definition_counts(&list, each))
			continue;
		if (each->keeps && access(status, F_OK))
			no_room = keep_room(&each->vm);
		if (no_room.reason)
			record_absent(each->vm.name, each->vm.uuid, no_room.reason,
				      no_room.may_pass);
		reconcile_soon(each->vm.name);
	}
	reconcile_all_soon();
	lane_post_once(LANE_OF_DEFINITIONS, check_autostart);
}

void stopped_vms_take_stock(void)
{
	if (!lane_call_within(LANE_OF_DEFINITIONS, PATIENCE_NS, take_stock, NULL))
		log_message(
			LOG_WARNING,
			"the definitions in " DEFINITION_FOLDER
			" are not all read yet, so for now others may take the room that VMs keep");
}

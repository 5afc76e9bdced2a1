// SPDX-License-Identifier: GPL-2.0-only
#include "vms/admission.h"

#include <stdlib.h>
#include <string.h>

#include "host/host.h"
#include "host/late_start.h"
#include "host/notices.h"
#include "host/tasks.h"
#include "host/vm_label.h"
#include "vms/admission_steps.h"
#include "vms/defined.h"
#include "vms/pin_repair.h"

void admission_release(struct admission *admission)
{
	arrangement_release(&admission->arrangement);
	needs_release(&admission->needs);
	transaction_release(&admission->transaction);
	notes_release(&admission->notes);
	schedule_release(&admission->schedule);
	free(admission->shortfall);
	*admission = (struct admission){ .vm = admission->vm };
}

/* Only in the plan's copy. The commit then writes the labels. */
static void adopt_kept_tasks(struct admission *admission)
{
	const struct vm *vm = admission->vm;
	struct vm_label label;

	for_each_admitted(task, &admission->schedule) {
		struct ssm_ioc_binding *binding =
			&admission->schedule.infos[task - admission->schedule.tasks].binding;

		if (vm->held_until_ms || binding->tid || !vm_label_read(task, &label) ||
		    !label.is_kept || strcmp(label.name, vm->name) != 0 ||
		    !strcmp(label.uuid, vm->uuid))
			continue;
		*binding = vm_binding(vm, label.member, 0, true);
		admission->adopts = true;
	}
}

static void decide_on_keeping(struct admission *admission)
{
	const struct vm *vm = admission->vm;

	admission->keeps = vm->policy && !vm->held_until_ms &&
			   (vm->is_off || policy_keeps(vm->policy, &host_config()->profiles) ||
			    defined_keeps(vm->name, vm->uuid));
	if (!admission->keeps || (admission->schedule.state.settings & SSM_STATE_HAS_KEEP_LABEL))
		return;
	admission->keeps = false;
	notes_add(
		&admission->notes,
		"the loaded ssm module is too old to keep a VM's room; load the one that came with this tt-vmd");
}

static int begin_afresh(struct admission *admission, struct schedule *locked, struct error *error)
{
	admission_release(admission);
	admission->schedule = host_keep(locked);
	admission->config = host_config();
	adopt_kept_tasks(admission);
	decide_on_keeping(admission);
	return admission_find_needs(admission, error);
}

int admission_validate(struct admission *admission, struct error *error)
{
	LOCKED_SCHEDULE(now);

	return host_lock(&now, error) ?: begin_afresh(admission, &now, error);
}

int admission_try(struct admission *admission, struct error *error)
{
	LOCKED_SCHEDULE(now);

	if (host_lock(&now, error) || begin_afresh(admission, &now, error))
		return -1;
	return admission_plan(admission, error);
}

/* Time alone only shortens a wait, so a plan that has none is as good as it was. */
static bool plan_holds(const struct admission *admission, const struct schedule *now)
{
	return admission->is_planned && admission->config == host_config() &&
	       !admission->waits_for && !admission->starts_late &&
	       schedule_is_unchanged(&admission->schedule, now);
}

/* What stands for a VM that is off must not touch the tasks of one that runs after all. */
static bool has_threads(const struct schedule *schedule, const struct vm *vm)
{
	struct vm_label label;

	for_each_admitted(task, schedule) {
		if (task->info->binding.tid && vm_label_read(task, &label) &&
		    (!strcmp(label.uuid, vm->uuid) || !strcmp(label.name, vm->name)))
			return true;
	}
	return false;
}

int admission_apply(struct admission *admission, struct error *error)
{
	LOCKED_SCHEDULE(now);

	if (host_lock(&now, error))
		return -1;
	if (admission->vm->is_off && has_threads(&now, admission->vm))
		return 0;
	pins_repair(admission->vm, &now);
	if (late_start_hasten(&now, admission->vm->uuid) && host_read_again(&now, error))
		return -1;

	if (plan_holds(admission, &now))
		admission->schedule.state.slot = now.state.slot;
	else if (begin_afresh(admission, &now, error))
		return -1;
	if ((!admission->is_planned && admission_plan(admission, error)) ||
	    admission_commit(admission, error)) {
		admission_confine_if_bound(admission);
		return -1;
	}
	record_admitted(admission->vm);
	admission_announce(admission);
	return 0;
}

int admission_free(const char *uuid, const char *name, bool also_kept, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	bool freed = false;

	if (host_lock(&schedule, error))
		return -1;
	for_each_admitted(task, &schedule) {
		if (!task_is_of_vm(task, uuid) || task_is_hold(task) ||
		    (task_is_kept(task) && !also_kept))
			continue;
		if (task_give_up(task, error))
			return -1;
		freed = true;
	}
	if (freed)
		notice_publish(NOTICE_REMOVED, name, NULL, "its slots are free");
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "vms/admission.h"

#include <stdlib.h>

#include "host/host.h"
#include "host/late_start.h"
#include "host/notices.h"
#include "host/tasks.h"
#include "host/vm_label.h"
#include "vms/admission_steps.h"
#include "vms/pin_repair.h"

void admission_release(struct admission *admission)
{
	needs_release(&admission->needs);
	transaction_release(&admission->transaction);
	notes_release(&admission->notes);
	schedule_release(&admission->schedule);
	free(admission->shortfall);
	*admission = (struct admission){ .vm = admission->vm };
}

static int begin_afresh(struct admission *admission, struct schedule *locked, struct error *error)
{
	admission_release(admission);
	admission->schedule = host_keep(locked);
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
	return admission->is_planned && !admission->waits_for && !admission->starts_late &&
	       schedule_is_unchanged(&admission->schedule, now);
}

int admission_apply(struct admission *admission, struct error *error)
{
	LOCKED_SCHEDULE(now);

	if (host_lock(&now, error))
		return -1;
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
	admission_announce(admission);
	return 0;
}

int admission_free(const char *uuid, const char *name, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	bool freed = false;

	if (host_lock(&schedule, error))
		return -1;
	for_each_admitted(task, &schedule) {
		if (!task_is_of_vm(task, uuid) || task_is_hold(task))
			continue;
		if (task_give_up(task, error))
			return -1;
		freed = true;
	}
	if (freed)
		notice_publish(NOTICE_REMOVED, name, NULL, "its slots are free");
	return 0;
}

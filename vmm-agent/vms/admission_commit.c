// SPDX-License-Identifier: GPL-2.0-only
/* The kernel takes the transaction, tasks that are no longer wanted go, and threads are bound. */
#include <stdlib.h>
#include <string.h>

#include "host/tasks.h"
#include "host/vm_label.h"
#include "vms/admission_steps.h"
#include "vms/qemu_threads.h"

static int relabel(struct admission *admission, const struct need *need,
		   const struct ssm_ioc_binding *binding, struct error *error)
{
	if ((!admission->adopts && !strcmp(need->present->info->binding.label, binding->label)) ||
	    !(admission->schedule.state.settings & SSM_STATE_HAS_KEEP_LABEL))
		return 0;
	admission->changed |= task_is_kept(need->present) != admission->keeps;
	return device_relabel(need->id, binding, need->task.name ?: "", error);
}

/* Does nothing if the transaction has bound the thread, or it is bound as it should be. */
static int bind_need(struct admission *admission, const struct need *need, bool *bound,
		     struct error *error)
{
	struct ssm_ioc_binding binding =
		vm_binding(admission->vm, need->member, need->tid, admission->keeps);
	bool same_task = need->present && need->present->info->id == need->id;

	if (admission->waits_for)
		binding.tid = 0;
	if (same_task && !task_is_hold(need->present) &&
	    (!binding.tid || need->present->info->binding.tid == binding.tid))
		return relabel(admission, need, &binding, error);
	/* An orchestrator's hold is being taken over. */
	admission->changed |= same_task && task_is_hold(need->present) &&
			      !admission->vm->held_until_ms;
	*bound |= binding.tid != 0;
	if (!need->present && need_is_to_be_placed(need))
		return 0;
	return device_bind_and_rename(need->id, &binding, need->task.name ?: "", error);
}

static int bind_threads(struct admission *admission, bool *bound, struct error *error)
{
	for_each_admitted(task, &admission->schedule) {
		if (!admission_drops(admission, task))
			continue;
		admission->changed = true;
		if (task_give_up(task, error))
			return -1;
	}
	for_each_need(need, &admission->needs) {
		if (bind_need(admission, need, bound, error))
			return located(error, "%s %u", member_kind(need->member),
				       member_number(need->member));
	}
	return 0;
}

/* A failure only degrades the VM. */
static void confine(struct admission *admission, bool has_bound)
{
	const struct cpus *cores = &admission->schedule.platform.cores;
	struct error error;

	if (!admission->vm->pid)
		return;
	if (qemu_threads_confine(admission->vm, cores, &error)) {
		free(admission->shortfall);
		admission->shortfall = copy_text(error.message);
	}
	if (has_bound)
		qemu_threads_confine_timer(admission->vm, cores);
}

void admission_confine_if_bound(struct admission *admission)
{
	for_each_need(need, &admission->needs) {
		if (need->present && !task_is_hold(need->present)) {
			confine(admission, false);
			return;
		}
	}
}

int admission_commit(struct admission *admission, struct error *error)
{
	bool has_bound = false;
	size_t next = 0;

	if (admission_run_transaction(admission, false, error))
		return -1;
	for_each_need(need, &admission->needs) {
		if (need_is_to_be_placed(need))
			need->id = admission->transaction.tasks[next++].id;
	}
	if (bind_threads(admission, &has_bound, error))
		return -1;
	if (admission->needs.count)
		confine(admission, has_bound);
	return 0;
}

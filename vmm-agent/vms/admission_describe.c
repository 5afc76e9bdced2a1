// SPDX-License-Identifier: GPL-2.0-only
/* What has come of an admission, for the one who asked and for the log. */
#include "host/late_start.h"
#include "host/notices.h"
#include "vms/admission_steps.h"
#include "vms/hazard_notes.h"
#include "vms/making_room.h"
#include "vms/memory.h"

static struct task task_of(const struct need *need)
{
	return need->target ? admitted_as_task(need->target) : need->task;
}

/* The first that is far from its memory, or NULL. */
static const struct need *find_far_need(const struct admission *admission, u32 *core)
{
	for_each_need(need, &admission->needs) {
		struct task task = task_of(need);

		for (u32 i = 0; admission->is_planned && i < task.nr_jobs; i++) {
			*core = task.jobs[i].core;
			if (vm_memory_is_far(admission->vm, need->member, *core))
				return need;
		}
	}
	return NULL;
}

bool admission_is_far_from_memory(const struct admission *admission)
{
	u32 core;

	return find_far_need(admission, &core);
}

static void note_wait(const struct admission *admission, struct notes *notes)
{
	struct short_text wait = late_start_text(&admission->schedule, admission->waits_for);

	if (slots_are_short(admission->schedule.platform.slot_ns))
		notes_add(notes, "its slots begin in %s", wait.text);
	else
		notes_add(notes, "slot %llu begins in %s", admission->waits_for, wait.text);
}

static bool has_bound_need(const struct admission *admission)
{
	for_each_need(need, &admission->needs) {
		if (need->present && need->present->info->binding.tid)
			return true;
	}
	return false;
}

static void note_outcome(const struct admission *admission, struct notes *notes)
{
	const struct vm *vm = admission->vm;
	u32 core = 0;
	const struct need *far = find_far_need(admission, &core);

	room_note_moves(&admission->arrangement, notes);
	/* The moves of others cost nobody that runs anything. */
	if (!admission->arrangement.count || has_bound_need(admission))
		transaction_note_pause(&admission->transaction,
				       admission->schedule.platform.slot_ns, notes);
	if (admission->waits_for && vm->pid)
		note_wait(admission, notes);
	if (far)
		vm_memory_note_distance(vm, far->member, core, notes);
	if (admission->needs.count && !vm->is_off) {
		vm_memory_note_settings(vm, notes);
		hazards_note(vm, &admission->needs, notes);
	}
}

void admission_describe(const struct admission *admission, struct grant *grant, struct notes *notes)
{
	grant->slot_ns = admission->schedule.platform.slot_ns;
	notes_add_all(notes, &admission->notes);
	if (!admission->is_planned)
		return;
	note_outcome(admission, notes);
	grant->changed = admission->changed;
	grant->starts_late = admission->starts_late;
	if (admission->transaction.nr_tasks)
		grant_set_start(grant, &admission->schedule, admission->transaction.start);
	for_each_need(need, &admission->needs) {
		struct task task = task_of(need);

		grant_add(grant, &task, need->id, &(struct ssm_ioc_binding){ .tid = need->tid });
	}
}

void admission_publish_notes(const struct admission *admission)
{
	GRANT(unused);
	NOTES(notes);

	admission_describe(admission, &unused, &notes);
	notice_publish_notes(admission->vm->name, &notes);
}

void admission_announce(const struct admission *admission)
{
	size_t count = admission->needs.nr_vcpus, nr_io = admission->needs.count - count;
	char *io AUTO_FREE = format_text(" and %zu I/O thread%s", nr_io, nr_io == 1 ? "" : "s");
	char *cause AUTO_FREE = format_text("to make room for '%s'", admission->vm->name);

	arrangement_announce_moves(&admission->arrangement, cause);
	if (admission->changed && admission->needs.count)
		notice_publish(admission->vm->held_until_ms ? NOTICE_HELD :
			       admission->vm->is_off	    ? NOTICE_KEPT :
							      NOTICE_ADMITTED,
			       admission->vm->name, NULL, "slots are reserved for %zu vCPU%s%s",
			       count, count == 1 ? "" : "s", nr_io ? io : "");
	else if (admission->changed)
		notice_publish(NOTICE_REMOVED, admission->vm->name, NULL, "its slots are free");
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each need is matched with the task that its member has, and with one that meets it already. The
 * other needs get cores, and go into one transaction, so that the kernel takes all or none.
 */
#include "device/failure.h"
#include "host/host.h"
#include "host/late_start.h"
#include "host/tasks.h"
#include "host/vm_label.h"
#include "plan/placement.h"
#include "vms/admission_steps.h"
#include "vms/io_threads.h"
#include "vms/making_room.h"
#include "vms/memory.h"

/* The need of the member that has @task, or NULL if that is nobody of this VM's. */
static struct need *need_of_task(const struct admission *admission, const struct admitted *task)
{
	struct vm_label label;

	if (!vm_label_read_for(task, admission->vm->uuid, &label))
		return NULL;
	for_each_need(need, &admission->needs) {
		if (need->member == label.member)
			return need;
	}
	return NULL;
}

bool admission_drops(const struct admission *admission, const struct admitted *task)
{
	const struct need *need = need_of_task(admission, task);

	/* A hold, or kept room, waits for a VM that runs without a policy to be given one. */
	if (!need)
		return task_is_of_vm(task, admission->vm->uuid) &&
		       (admission->vm->policy ||
			!(task_is_hold(task) || (task_is_kept(task) && !task->info->binding.tid)));
	return need->target != task && !(need_is_to_be_placed(need) && task_is_dynamic(task));
}

/* Will @task's slots be free for the VM's new tasks? */
static bool makes_room(const struct admitted *task, const void *context)
{
	const struct admission *admission = context;
	const struct need *need = need_of_task(admission, task);

	return task_is_dynamic(task) && task_is_of_vm(task, admission->vm->uuid) &&
	       !(need && need->target == task);
}

/* Do the vCPUs' targets have the same slots on different cores? */
static bool gang_is_together(const struct needs *needs)
{
	struct cpus cores = { 0 };

	for (const struct need *need = needs->each; need < needs->each + needs->nr_vcpus; need++) {
		if (!need->target || cpus_has(&cores, need->target->jobs->core) ||
		    need->target->jobs->offset != needs->each->target->jobs->offset)
			return false;
		cpus_add(&cores, need->target->jobs->core);
	}
	return true;
}

/* Sets @need's target if a task meets it. Fails if it names a table's task that it cannot have. */
static int find_target(const struct admission *admission, struct need *need, struct error *error)
{
	const char *name = need->table_task ? need->table_task : need->task.name;
	const struct admitted *namesake = schedule_find_name(&admission->schedule, name);
	bool gang = need_is_in_gang(&admission->needs, need);

	if (!need->table_task && (!namesake || task_is_dynamic(namesake))) {
		if (task_is_dynamic(need->present) &&
		    task_is_met_by(&need->task, need->present, gang))
			need->target = need->present;
		return 0;
	}
	/* A table that comes from a dump has the vCPU's own task, which it takes back. */
	if (!need->table_task && !task_is_met_by(&need->task, namesake, gang))
		return refused(
			error,
			"the loaded table has a task '%s' with a different timing; load a table without that task",
			name);
	return task_find_in_table(&admission->schedule, name, admission->vm, need->member,
				  &need->target, error);
}

/* A need that needs a new task prefers the core of its present one. */
static int match_existing_tasks(struct admission *admission, struct error *error)
{
	struct needs *needs = &admission->needs;
	bool regroup;

	for_each_admitted(task, &admission->schedule) {
		struct need *need = need_of_task(admission, task);

		if (!need)
			continue;
		if (admission->vm->held_until_ms && !task_is_hold(task))
			return failed(error,
				      "the VM has just been admitted, so nothing is held for it");
		need->present = task;
	}
	for_each_need(need, needs) {
		if (find_target(admission, need, error))
			return -1;
	}
	regroup = needs->gang && !gang_is_together(needs);
	for_each_need(need, needs) {
		if (regroup && need_is_in_gang(needs, need))
			need->target = NULL;
		if (task_is_dynamic(need->present) && need->present->info->nr_jobs)
			cpus_add(&need->task.preferred, need->present->jobs->core);
	}
	return 0;
}

/* The first @nr_vcpus of @tasks are the vCPUs', and the rest are for I/O. */
static int place(const struct admission *admission, struct task *tasks, size_t nr_vcpus,
		 size_t count, struct notes *notes, struct error *error)
{
	const struct schedule *schedule = &admission->schedule;
	struct layout *layout CLEANUP(layout_release) =
		host_layout(schedule, makes_room, admission);
	enum grouping grouping = admission->needs.gang ? GROUP_GANG : GROUP_SPREAD;
	size_t mark = layout_mark(layout);

	if (nr_vcpus && late_start_place_tasks(schedule, layout, tasks, nr_vcpus, grouping,
					       count > nr_vcpus ? NULL : error))
		return count > nr_vcpus ? refuse_leading_tasks(layout, tasks, nr_vcpus, count,
							       grouping, error) :
					  -1;
	if (count > nr_vcpus && late_start_place_tasks(schedule, layout, tasks + nr_vcpus,
						       count - nr_vcpus, GROUP_SPREAD, error)) {
		/* With the vCPUs on other cores, all may fit. */
		layout_rewind(layout, mark);
		for (size_t i = 0; i < count; i++)
			tasks[i].jobs->core = ANY_CORE;
		if (!nr_vcpus || grouping == GROUP_GANG ||
		    place_tasks(layout, tasks, count, GROUP_SPREAD, NULL))
			return located(error, "io");
	}
	host_note_full_cores(schedule, tasks, count, layout, notes);
	return 0;
}

/* The same, with each task kept to the cores of its memory's node. Changes nothing if that fails. */
static bool place_near_memory(const struct admission *admission, const struct task *tasks,
			      size_t nr_vcpus, size_t count, struct notes *notes)
{
	struct task *trial AUTO_FREE = allocate(count, sizeof(*trial));
	struct ssm_job_spec *jobs AUTO_FREE = allocate(count, sizeof(*jobs));
	bool narrowed = false;
	struct error no_room;

	for (size_t i = 0; i < count; i++) {
		struct cpus near = cpus_in_both(&tasks[i].cores, &tasks[i].near_memory);

		trial[i] = tasks[i];
		jobs[i] = *tasks[i].jobs;
		trial[i].jobs = &jobs[i];
		if (cpus_count(&near) && cpus_count(&near) < cpus_count(&tasks[i].cores)) {
			trial[i].cores = near;
			narrowed = true;
		}
	}
	if (!narrowed || place(admission, trial, nr_vcpus, count, notes, &no_room))
		return false;
	for (size_t i = 0; i < count; i++)
		*tasks[i].jobs = jobs[i];
	return true;
}

static int choose_cores(const struct admission *admission, struct notes *notes, struct error *error)
{
	struct task *tasks AUTO_FREE = allocate(admission->needs.count, sizeof(*tasks));
	size_t count = 0, nr_vcpus = 0;

	/* The copies share their jobs with the needs, which so get their cores. */
	for_each_need(need, &admission->needs) {
		if (!need_is_to_be_placed(need))
			continue;
		need->task.near_memory = vm_memory_near_cpus(admission->vm, need->member);
		need->asked_job = *need->task.jobs;
		tasks[count++] = need->task;
		nr_vcpus += !member_is_io(need->member);
	}
	if (!count || place_near_memory(admission, tasks, nr_vcpus, count, notes))
		return 0;
	return place(admission, tasks, nr_vcpus, count, notes, error);
}

static bool is_the_vms_own(const struct admitted *task, const void *context)
{
	return task_is_of_vm(task, ((const struct admission *)context)->vm->uuid);
}

static void add_tasks_that_stay(struct admission *admission)
{
	struct error cannot_happen;

	for_each_admitted(task, &admission->schedule) {
		if (admitted_recurs(task) && is_the_vms_own(task, admission) &&
		    !makes_room(task, admission))
			arrangement_add_task(&admission->arrangement, task, &cannot_happen);
	}
}

/* After choose_cores() has refused. */
static int move_others(struct admission *admission, struct error *error)
{
	struct need *unplaced AUTO_FREE = allocate(admission->needs.count, sizeof(*unplaced));
	struct needs newcomer = { .each = unplaced };
	struct arrangement *arrangement = &admission->arrangement;

	if (error->status != STATUS_REFUSED)
		return -1;
	/* The copies share their jobs with the needs, which so get their cores. */
	for_each_need(need, &admission->needs) {
		if (!need_is_to_be_placed(need))
			continue;
		*need->task.jobs = need->asked_job;
		unplaced[newcomer.count++] = *need;
		newcomer.nr_vcpus += !member_is_io(need->member);
	}
	newcomer.gang = admission->needs.gang && newcomer.nr_vcpus;
	*arrangement = (struct arrangement){ &admission->schedule, .config = admission->config };
	arrangement_add_present(arrangement, is_the_vms_own, admission);
	add_tasks_that_stay(admission);
	arrangement_add_newcomer(arrangement, admission->vm->name, &newcomer);
	return room_make(arrangement, admission->vm->is_off, error);
}

/* A present dynamic task is changed in place, so that its thread loses no slot. */
static void build_transaction(struct admission *admission)
{
	struct transaction *transaction = &admission->transaction;
	size_t nr_own;

	for_each_need(need, &admission->needs) {
		u32 id = task_is_dynamic(need->present) ? need->present->info->id : 0;
		struct ssm_ioc_task *asked;

		if (!need_is_to_be_placed(need))
			continue;
		asked = transaction_add(transaction, id, &need->task);
		asked->flags |= SSM_TASK_TRANSIENT;
		asked->binding =
			vm_binding(admission->vm, need->member, need->tid, admission->keeps);
		/* A thread that is bound now can change tasks only afterwards. */
		if (need->present)
			asked->binding.tid = 0;
		admission->replaces |= id != 0;
	}
	if (!transaction->nr_tasks)
		return;
	nr_own = transaction->nr_tasks;
	arrangement_add_moves(&admission->arrangement, transaction);
	admission->replaces |= transaction->nr_tasks > nr_own;
	/* The new tasks may count on the room of those that go. */
	for_each_admitted(task, &admission->schedule) {
		if (task_is_dynamic(task) && admission_drops(admission, task)) {
			transaction_add(transaction, task->info->id, &(struct task){ 0 });
			admission->replaces = true;
		}
	}
}

/* Such a vCPU keeps its present slots until the new ones begin. */
static bool is_bound(const struct need *need)
{
	return task_is_dynamic(need->present) && need->present->info->binding.tid;
}

/* Before anything is changed, since binding may take several steps. */
static int check_threads(const struct admission *admission, struct error *error)
{
	for_each_need(need, &admission->needs) {
		pid_t tid = need->tid;
		const struct admitted *task =
			tid ? schedule_find_thread(&admission->schedule, tid) : NULL;

		if (tid && !(task && task_is_of_vm(task, admission->vm->uuid)) &&
		    failure_check_thread_in(&admission->schedule, tid, error))
			return located(error, "%s %u", member_kind(need->member),
				       member_number(need->member));
	}
	return 0;
}

int admission_run_transaction(struct admission *admission, bool dry_run, struct error *error)
{
	return transaction_run(&admission->transaction,
			       admission->replaces ? SSM_IOC_SWITCH : SSM_IOC_ADMIT, dry_run,
			       &admission->schedule, error);
}

/* Needs the transaction's start, from a dry run. */
static void find_wait(struct admission *admission)
{
	const struct schedule *schedule = &admission->schedule;
	struct transaction *transaction = &admission->transaction;

	for_each_need(need, &admission->needs) {
		if (need->target) {
			if (late_start_ns(schedule, need->target))
				admission->waits_for = need->target->info->first_release;
		} else if (is_bound(need) || !admission->vm->pid) {
			admission->starts_late |= late_start_note(
				schedule, transaction->start, need->task.period, &admission->notes);
		} else if (late_start_until_ns(schedule, transaction->start, need->task.period)) {
			admission->waits_for = transaction->start;
		}
	}
	for (size_t i = 0; admission->waits_for && i < transaction->nr_tasks; i++)
		transaction->tasks[i].binding.tid = 0;
}

static void explain_wait(struct admission *admission)
{
	/* It has no time in it, since a reason that changes is announced again. */
	char *when AUTO_FREE = slots_are_short(admission->schedule.platform.slot_ns) ?
				       copy_text("") :
				       format_text(" at slot %llu,", admission->waits_for);

	admission->starts_late = true;
	admission->shortfall = format_text(
		"its slots begin only%s after work that was accepted before it; until then it runs as an ordinary VM, and a vCPU pinned to that core gets only the time that this work leaves; end that work, or give the VM other cores",
		when);
}

int admission_plan(struct admission *admission, struct error *error)
{
	if (match_existing_tasks(admission, error) ||
	    (choose_cores(admission, &admission->notes, error) && move_others(admission, error)))
		return -1;
	build_transaction(admission);
	if (admission_run_transaction(admission, true, error) ||
	    room_check_moves(&admission->arrangement, &admission->transaction, error) ||
	    check_threads(admission, error))
		return -1;
	find_wait(admission);
	if (admission->waits_for && admission->vm->pid)
		explain_wait(admission);

	for_each_need(need, &admission->needs) {
		need->id = need->target			  ? need->target->info->id :
			   task_is_dynamic(need->present) ? need->present->info->id :
							    0;
		admission->changed |= need_is_to_be_placed(need) || need->target != need->present;
	}
	admission->is_planned = true;
	return 0;
}

/* Returns -1. */
static int suggest_shortest_slots(const struct admission *admission, struct error *error)
{
	struct admission trial = { .vm = admission->vm };
	struct error still;

	if (host_try_shortest_slots(&admission->schedule, error, &trial.schedule) &&
	    !needs_make_on_host(trial.vm, admission->config, &trial.schedule, &trial.needs, NULL,
				&still) &&
	    !choose_cores(&trial, NULL, &still))
		platform_suggest_shortest_slots("the host's config", error);
	needs_release(&trial.needs);
	return -1;
}

int admission_find_needs(struct admission *admission, struct error *error)
{
	if (needs_make_on_host(admission->vm, admission->config, &admission->schedule,
			       &admission->needs, &admission->notes, error))
		return suggest_shortest_slots(admission, error);
	return 0;
}

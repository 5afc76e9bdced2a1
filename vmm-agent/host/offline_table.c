// SPDX-License-Identifier: GPL-2.0-only
#include "host/offline_table.h"

#include <string.h>

#include "host/host.h"
#include "host/saved_table.h"
#include "host/vm_label.h"
#include "model/workload.h"
#include "plan/placement.h"

static bool is_in_table(const struct admitted *task, const void *unused)
{
	return task->info->flags & SSM_TASK_TABLE;
}

static bool same_housekeeping(const struct platform *a, const struct platform *b)
{
	return a->housekeeping_budget * a->slot_ns == b->housekeeping_budget * b->slot_ns &&
	       (!a->housekeeping_budget ||
		a->housekeeping_period * a->slot_ns == b->housekeeping_period * b->slot_ns);
}

static int suit_to_host(struct workload *workload, const struct platform *host, struct notes *notes,
			struct error *error)
{
	if (workload->platform.slot_ns % host->slot_ns == 0 &&
	    cpus_check_within(&workload->platform.cores, &host->cores, error))
		return located(error, "cores");
	if (workload_refine(workload, host, notes, error))
		return -1;
	if (workload->nr_actions)
		notes_add(notes, "the file's events are for simulation, and are left out");
	return workload_check_planned(workload, error);
}

static bool is_same(const struct task *task, const struct admitted *admitted)
{
	struct task live = admitted_as_task(admitted);

	return periods_equal(task_period(&live), task_period(task)) &&
	       live.nr_jobs == task->nr_jobs && live.background == task->background &&
	       live.on_event == task->on_event &&
	       !memcmp(live.jobs, task->jobs, task->nr_jobs * sizeof(*task->jobs));
}

static void follow_placement(const struct task *task)
{
	const struct placement *placement = placements_find(&host_config()->placements, task->name);

	for (u32 i = 0; placement && i < task->nr_jobs; i++) {
		u32 core = core_list_get(&placement->cores, i);

		if (task->jobs[i].core == ANY_CORE && core != ANY_CORE &&
		    cpus_has(&task->cores, core))
			task->jobs[i].core = core;
	}
}

/* A dump also lists the tasks of VMs and commands. Those are theirs, and stay as they are. */
static int select_tasks(const struct workload *workload, const struct schedule *schedule,
			struct task *tasks, size_t *count, struct error *error)
{
	for (size_t i = 0; i < workload->nr_tasks; i++) {
		const struct task *task = &workload->tasks[i];
		const struct admitted *live = schedule_find_name(schedule, task->name);

		if (live && !is_in_table(live, NULL)) {
			if (is_same(task, live))
				continue;
			return invalid(
				error,
				"tasks[%zu]: name: '%s' is taken by a running task that is not part of the table; choose another name",
				i, task->name);
		}
		follow_placement(task);
		tasks[*count] = *task;
		if (live)
			cpus_add(&tasks[*count].preferred, live->jobs->core);
		++*count;
	}
	return 0;
}

static void build_switch(const struct schedule *schedule, const struct task *tasks, size_t count,
			 struct transaction *transaction, struct notes *notes)
{
	bool *kept AUTO_FREE = allocate(schedule->nr_tasks, sizeof(*kept));

	for (size_t i = 0; i < count; i++) {
		const struct admitted *live = schedule_find_name(schedule, tasks[i].name);

		transaction_add(transaction, live ? live->info->id : 0, &tasks[i])->flags |=
			SSM_TASK_TABLE;
		if (live)
			kept[live - schedule->tasks] = true;
	}
	for_each_admitted(task, schedule) {
		if (!is_in_table(task, NULL) || kept[task - schedule->tasks] ||
		    !task->info->nr_jobs)
			continue;
		transaction_add(transaction, task->info->id, &(struct task){ 0 });
		if (task->info->binding.tid)
			notes_add(
				notes,
				"task '%s' is not in the new table, so it ends, and its thread %d becomes an ordinary thread again",
				task->info->name, task->info->binding.tid);
	}
}

/* A VM was promised its slots, so a table may change them but not take them away. */
static int check_no_vm_is_dropped(const struct schedule *schedule,
				  const struct transaction *transaction, struct error *error)
{
	for (size_t i = 0; i < transaction->nr_tasks; i++) {
		const struct admitted *task =
			transaction->tasks[i].nr_jobs ?
				NULL :
				schedule_find_id(schedule, transaction->tasks[i].id);
		struct vm_label label;

		if (task && vm_label_read(task, &label))
			return refused(
				error,
				"the new table has no task '%s', to which %s %u of '%s' is bound; stop or remove that VM first",
				task->info->name, member_kind(label.member),
				member_number(label.member), label.name);
	}
	return 0;
}

/* Returns -1. */
static int suggest_shortest_slots(json_object *document, const struct platform *asked,
				  const struct schedule *schedule, struct error *error)
{
	struct platform shortest = platform_with_shortest_slots(asked);
	struct workload workload CLEANUP(workload_release) = { 0 };
	struct layout *layout CLEANUP(layout_release) = NULL;
	struct schedule trial;
	struct error still;

	if (!host_try_shortest_slots(schedule, error, &trial) ||
	    workload_read_for_host(document, &shortest, &workload, NULL, &still) ||
	    suit_to_host(&workload, &trial.platform, NULL, &still))
		return -1;
	layout = host_layout(&trial, is_in_table, NULL);
	if (!place_tasks(layout, workload.tasks, workload.nr_tasks, GROUP_TABLE, NULL))
		platform_suggest_shortest_slots(schedule->platform.slot_ns == SHORTEST_SLOT_NS ?
							"this file" :
							"this file and in the host's config",
						error);
	return -1;
}

static int read_table(json_object *document, const struct schedule *schedule,
		      struct workload *workload, struct notes *notes, struct error *error)
{
	if (workload_read_for_host(document, &schedule->platform, workload, notes, error))
		return suggest_shortest_slots(document, &workload->platform, schedule, error);
	if (json_has(document, "housekeeping") &&
	    !same_housekeeping(&workload->platform, &schedule->platform))
		notes_add(notes,
			  "the file's 'housekeeping' differs from the host's, and is ignored");
	return suit_to_host(workload, &schedule->platform, notes, error);
}

int offline_table_load(json_object *document, enum load_mode mode, struct grant *grant,
		       struct notes *notes, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	struct workload workload CLEANUP(workload_release) = { 0 };
	struct transaction transaction CLEANUP(transaction_release) = { 0 };
	struct layout *layout CLEANUP(layout_release) = NULL;
	struct task *tasks AUTO_FREE = NULL;
	struct workload table;
	size_t count = 0;

	if (host_lock(&schedule, error) || read_table(document, &schedule, &workload, notes, error))
		return -1;
	tasks = allocate(workload.nr_tasks, sizeof(*tasks));
	layout = host_layout(&schedule, is_in_table, NULL);
	if (select_tasks(&workload, &schedule, tasks, &count, error) ||
	    place_tasks(layout, tasks, count, GROUP_TABLE, error))
		return -1;
	build_switch(&schedule, tasks, count, &transaction, notes);
	if (check_no_vm_is_dropped(&schedule, &transaction, error) ||
	    transaction_run(&transaction, SSM_IOC_SWITCH, mode == LOAD_DRY_RUN, &schedule, error))
		return -1;

	host_note_full_cores(&schedule, tasks, count, layout, notes);
	grant->slot_ns = schedule.platform.slot_ns;
	grant_set_start(grant, &schedule,
			transaction.nr_tasks ? transaction.start : schedule.state.slot);
	transaction_note_pause(&transaction, schedule.platform.slot_ns, notes);
	for (size_t i = 0; i < count; i++) {
		const struct admitted *live = schedule_find_name(&schedule, tasks[i].name);

		grant_add(grant, &tasks[i], transaction.tasks[i].id,
			  live ? &live->info->binding : NULL);
	}
	table = (struct workload){ schedule.platform, count, .tasks = tasks };
	/* Nobody else has to wait for the disk. */
	host_unlock(&schedule);
	if (mode != LOAD_DRY_RUN)
		saved_table_is_superseded(mode == LOAD_LIVE);
	if (mode == LOAD_AND_SAVE)
		saved_table_write(&table, notes);
	return 0;
}

bool offline_table_is_loaded(void)
{
	LOCKED_SCHEDULE(schedule);
	struct error ignored;

	if (host_lock(&schedule, &ignored))
		return false;
	for_each_admitted(task, &schedule) {
		if (is_in_table(task, NULL))
			return true;
	}
	return false;
}

void offline_table_save_again(struct notes *notes)
{
	LOCKED_SCHEDULE(schedule);
	struct schedule kept CLEANUP(schedule_release) = { 0 };
	struct task *tasks AUTO_FREE = NULL;
	struct error ignored;
	size_t count = 0;

	if (host_lock(&schedule, &ignored))
		return;
	kept = host_keep(&schedule);
	host_unlock(&schedule);
	tasks = allocate(kept.nr_tasks, sizeof(*tasks));
	for_each_admitted(task, &kept) {
		if (is_in_table(task, NULL) && admitted_recurs(task))
			tasks[count++] = admitted_as_task(task);
	}
	if (!saved_table_is_loaded())
		notes_add(
			notes,
			"the saved table is not the one that is loaded, and may not suit the new settings; load it again before a reboot");
	else if (count)
		saved_table_write(&(struct workload){ kept.platform, count, .tasks = tasks },
				  notes);
}

int offline_table_dump(json_object *document, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	struct task *tasks AUTO_FREE = NULL;
	size_t count = 0;

	if (host_lock(&schedule, error))
		return -1;
	tasks = allocate(schedule.nr_tasks, sizeof(*tasks));
	for_each_admitted(task, &schedule) {
		if (admitted_recurs(task))
			tasks[count++] = admitted_as_task(task);
	}
	workload_put(document, &(struct workload){ schedule.platform, count, .tasks = tasks });
	return 0;
}

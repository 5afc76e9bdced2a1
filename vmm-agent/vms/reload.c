// SPDX-License-Identifier: GPL-2.0-only
/*
 * Every VM's needs are worked out afresh under the new config, and packed with everything else.
 * Most changes then go to the running schedule as one transaction, after any new cores. Only for
 * other settings of the module, or for fewer cores, is the schedule restarted.
 */
#include "vms/reload.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "device/control.h"
#include "host/host.h"
#include "host/notices.h"
#include "host/restart.h"
#include "host/tasks.h"
#include "host/vm_label.h"
#include "model/dispatch_cost.h"
#include "vms/arrangement.h"
#include "vms/autostart.h"
#include "vms/making_room.h"

/* The module begins 10 ms after it is started, and stopping it takes up to as long again. */
#define RESTART_NS (20 * NS_PER_MS)
/* To unbind a thread and bind it again. */
#define RESTART_NS_PER_TASK NS_PER_MS

struct reloading {
	struct reload *reload;
	const struct definitions *definitions;
	const struct schedule *now;
	struct schedule target; /* the same tasks, borrowed, with the platform that is to be */
	struct arrangement arrangement;
	struct transaction transaction;
	bool *is_spoken_for; /* for each task: it is a VM's that is worked out afresh, and goes unless it has a seat */
	struct notes *notes;
};

static int choose_way(struct reloading *reloading, struct error *error)
{
	struct reload *reload = reloading->reload;
	const struct schedule *now = reloading->now;
	struct platform *platform = &reloading->target.platform;
	struct cpus removed;

	reloading->target = *now;
	*platform = reload->config->platform;
	if (control_check_settings(&reload->config->timebase, platform, error))
		return -1;
	reloading->arrangement =
		(struct arrangement){ &reloading->target, .config = reload->config };
	if (platform->slot_ns != now->platform.slot_ns)
		reloading->arrangement.former_slot_ns = now->platform.slot_ns;
	removed = cpus_without(&now->platform.cores, &platform->cores);
	reload->added_cores = cpus_without(&platform->cores, &now->platform.cores);
	reload->table_is_changed = reloading->arrangement.former_slot_ns || cpus_count(&removed);
	reload->restarts =
		cpus_count(&removed) ||
		!host_has_settings(now, platform, &reload->config->timebase) ||
		(cpus_count(&reload->added_cores) && !control_can_add_cores(&platform->cores));
	for_each_admitted(task, now) {
		if (reload->restarts && !task->info->period)
			return refused(
				error,
				"these settings need a restart of the schedule, which would end the job '%s'; try again when that is done",
				task->info->name);
	}
	return 0;
}

/* Gives @vm the policy that it has under the new config, which may be none. */
static void follow_config(const struct reloading *reloading, struct vm *vm)
{
	const struct config *config = reloading->reload->config;
	const struct definition *definition =
		definitions_find(reloading->definitions, vm->name, vm->uuid);
	const char *profile = vm->flavor ? config_profile_of_flavor(config, vm->flavor) :
					   config_profile_of(config, vm->name, vm->uuid);

	if (vm->is_off && definition && definition->keeps) {
		char uuid[VM_UUID_SIZE];

		text_copy(uuid, sizeof(uuid), vm->uuid);
		vm_release(vm);
		*vm = vm_copy(&definition->vm);
		text_copy(vm->uuid, sizeof(vm->uuid), uuid);
	} else if (vm->is_off || vm->follows_config || vm->flavor) {
		policy_release(&vm->policy);
		vm->policy = profile && !vm->is_off ? policy_of_profile(profile) : NULL;
	}
}

static bool goes_on_keeping(const struct reloading *reloading, const struct vm *vm)
{
	const struct definition *definition =
		definitions_find(reloading->definitions, vm->name, vm->uuid);

	return policy_keeps(vm->policy, &reloading->reload->config->profiles) ||
	       (definition && definition->keeps);
}

static int add_listed_vm(struct reloading *reloading, const struct listed_vm *listed,
			 struct error *error)
{
	struct vm vm CLEANUP(vm_release) = { 0 };
	bool is_kept = task_is_kept(listed->members->task);

	if (!record_find_admitted(listed->uuid, &vm)) {
		/* An orchestrator's hold from before the agent started keeps the times that it has. */
		if (listed->held_until_ms)
			return 0;
		if (!is_kept || listed->members->task->info->binding.tid)
			return failed(
				error,
				"the agent has not yet read the policy of domain '%s'; try again when libvirt answers",
				listed->name);
		/* Its definition could not be read when the agent started. */
		vm.is_off = true;
		if (vm_set_name(&vm, listed->name, error) || vm_set_uuid(&vm, listed->uuid, error))
			return -1;
	}
	follow_config(reloading, &vm);
	if ((!vm.policy || (is_kept && !goes_on_keeping(reloading, &vm))) &&
	    !reloading->reload->may_withdraw)
		return refused(
			error,
			"domain '%s' would lose %s, which the new config no longer gives it; add --force if you mean that",
			listed->name, vm.policy || vm.is_off ? "its kept room" : "its policy");
	if (reloading->arrangement.former_slot_ns && policy_counts_slots(vm.policy))
		return refused(
			error,
			"the policy of domain '%s' counts in slots, so it would mean other times; write it in times, with 'tt-vm update'",
			listed->name);
	if (arrangement_add_vm(&reloading->arrangement, &vm, listed, error)) {
		error->status = STATUS_REFUSED;
		return located(error, "domain '%s' would lose its slots", listed->name);
	}
	for (size_t i = 0; i < listed->nr_members; i++) {
		const struct admitted *task = listed->members[i].task;

		reloading->is_spoken_for[task - reloading->now->tasks] =
			!(task->info->flags & SSM_TASK_TABLE);
	}
	return 0;
}

/* Only what the new config begins to keep. Room that cannot be kept now is no loss. */
static int add_newly_kept(struct reloading *reloading, const struct vm_listing *listing,
			  struct error *error)
{
	const struct definitions *list = reloading->definitions;

	for (const struct definition *each = list->each; each && each < list->each + list->count;
	     each++) {
		if (each->keeps && definition_counts(list, each) &&
		    !vm_listing_find(listing, each->vm.uuid) &&
		    !vm_listing_find(listing, each->vm.name) &&
		    arrangement_add_vm(&reloading->arrangement, &each->vm, NULL, error))
			return located(error, "the room of domain '%s' cannot be kept",
				       each->vm.name);
	}
	return 0;
}

static int add_other_task(struct reloading *reloading, const struct admitted *task,
			  struct error *error)
{
	struct arrangement *arrangement = &reloading->arrangement;
	const struct platform *platform = &reloading->target.platform;
	const struct party *party;

	if (arrangement_add_task(arrangement, task, error))
		return -1;
	party = arrangement->parties[arrangement->count - 1];
	for (u32 i = 0; i < party->task.nr_jobs; i++) {
		const struct ssm_job_spec *job = &party->task.jobs[i];

		if (!party->may_ever_move && !cpus_has(&platform->cores, job->core))
			return invalid(error, "it has to stay on core %u", job->core);
		if (reloading->reload->restarts &&
		    dispatch_cost_check(platform, job->budget, party->task.on_event, NULL, error))
			return -1;
	}
	return 0;
}

static int add_everybody(struct reloading *reloading, struct error *error)
{
	VM_LISTING(listing);

	vm_listing_make(reloading->now, &listing);
	for (size_t i = 0; i < listing.count; i++) {
		if (listing.each[i].nr_members && add_listed_vm(reloading, &listing.each[i], error))
			return -1;
	}
	for_each_admitted(task, reloading->now) {
		if (!admitted_recurs(task) ||
		    reloading->is_spoken_for[task - reloading->now->tasks] ||
		    !add_other_task(reloading, task, error))
			continue;
		error->status = STATUS_REFUSED;
		return located(error, "task '%s' would lose its slots", task->info->name);
	}
	return add_newly_kept(reloading, &listing, error);
}

static int find_places(struct reloading *reloading, struct error *error)
{
	const struct reload *reload = reloading->reload;
	struct arrangement *arrangement = &reloading->arrangement;
	char *names AUTO_FREE = copy_text("");

	/* During a restart a move costs nothing more. */
	if (arrangement_search(arrangement, reload->restarts	       ? ALL_MAY_MOVE :
					    reload->config->rearranges ? HARMLESS_MOVES :
									 IDLE_MAY_MOVE))
		return 0;
	for_each_party(party, arrangement) {
		if (!party->is_settled && strlen(names) < 300)
			append_text(&names, "%s'%.100s'", *names ? ", " : "", party->name);
	}
	return refused(
		error,
		"under the new config %s %s%s; 'tt-vm size --config FILE' shows how many cores they need",
		arrangement->is_proven ? "there is no room for" : "no room was found for",
		*names ? names : "all that is admitted", *names ? " beside the rest" : "");
}

static void add_seat(struct reloading *reloading, const struct party *party,
		     const struct seat *seat)
{
	const struct ssm_ioc_task *present = seat->present ? seat->present->info : NULL;
	bool restarts = reloading->reload->restarts;
	struct ssm_ioc_task *asked;

	if (present)
		reloading->is_spoken_for[seat->present - reloading->now->tasks] = false;
	reloading->reload->nr_changed_tasks += seat_changes(seat);
	if (!restarts && !seat_changes(seat))
		return;
	asked = transaction_add(&reloading->transaction, present ? present->id : 0, seat->task);
	asked->flags |= present ? present->flags & (SSM_TASK_TRANSIENT | SSM_TASK_TABLE) :
				  SSM_TASK_TRANSIENT;
	/* Reconciling binds the thread of a new one. */
	if (!present)
		asked->binding = vm_binding(&party->vm, seat->member, 0, party->vm.is_off);
	else if (restarts)
		asked->binding = present->binding;
}

/* With a restart it has every task, and otherwise those that change. */
static void build_transaction(struct reloading *reloading)
{
	for_each_party(party, &reloading->arrangement) {
		for (size_t i = 0; i < party->nr_seats; i++)
			add_seat(reloading, party, &party->seats[i]);
	}
	for_each_admitted(task, reloading->now) {
		if (!admitted_recurs(task) ||
		    !reloading->is_spoken_for[task - reloading->now->tasks])
			continue;
		reloading->reload->nr_changed_tasks++;
		if (!reloading->reload->restarts)
			transaction_add(&reloading->transaction, task->info->id,
					&(struct task){ 0 });
	}
}

/* The module has rejected the new settings or the tasks, after the schedule was stopped. */
static int go_back(const struct reloading *reloading, struct error *error)
{
	struct error second;

	if (restart_with_tasks(reloading->now, host_config(), &second))
		error_append(error, "; going back to the former settings failed too: %s",
			     second.message);
	else
		error_append(error, "; the former settings are in force again, after a pause");
	error->status = STATUS_FAILED;
	return -1;
}

static int restart_schedule(struct reloading *reloading, struct error *error)
{
	const struct transaction *transaction = &reloading->transaction;
	struct reload *reload = reloading->reload;
	u64 slot_ns = reloading->target.platform.slot_ns, longest_ns = 0;
	struct schedule tasks = { .read_at_ns = reloading->now->read_at_ns,
				  .infos = transaction->tasks,
				  .jobs = transaction->jobs,
				  .state = { .nr_tasks = (u32)transaction->nr_tasks,
					     .nr_jobs = (u32)transaction->nr_jobs,
					     .slot_ns = slot_ns } };
	int result;

	schedule_index_tasks(&tasks);
	for_each_admitted(task, &tasks)
		longest_ns = ssm_max(longest_ns, (admitted_period(task).slots + 1ULL) * slot_ns);
	/* The period that is cut short, and the wait for the first whole one. */
	reload->pause_ns = tasks.nr_tasks ?
				   ssm_round_up(RESTART_NS + tasks.nr_tasks * RESTART_NS_PER_TASK +
							2 * longest_ns,
						NS_PER_MS) :
				   0;
	if (tasks.nr_tasks)
		notes_add(
			reloading->notes,
			"these settings need a restart of the schedule, so no task has its guarantee for about %s, or longer if the host is busy",
			time_text(reload->pause_ns).text);
	result = reload->dry_run ? 0 : restart_with_tasks(&tasks, reload->config, error);
	free(tasks.tasks);
	if (reload->dry_run)
		return 0;
	if (result && !restart_is_unfinished())
		return error->status == STATUS_FAILED ? -1 : go_back(reloading, error);
	host_set_config(reload->config);
	return restart_is_unfinished() ? -1 : 0;
}

static bool uses_added_core(const struct reloading *reloading)
{
	for (size_t i = 0; i < reloading->transaction.nr_jobs; i++) {
		if (cpus_has(&reloading->reload->added_cores, reloading->transaction.jobs[i].core))
			return true;
	}
	return false;
}

static int try_switch(struct reloading *reloading, struct error *error)
{
	struct transaction *transaction = &reloading->transaction;

	if (transaction_run(transaction, SSM_IOC_SWITCH, true, reloading->now, error) ||
	    room_check_moves(&reloading->arrangement, transaction, error))
		return -1;
	reloading->reload->pause_ns = transaction->pause * reloading->now->platform.slot_ns;
	transaction_note_pause(transaction, reloading->now->platform.slot_ns, reloading->notes);
	return 0;
}

static int switch_over(struct reloading *reloading, struct error *error)
{
	const struct reload *reload = reloading->reload;
	bool can_be_tried = !uses_added_core(reloading);

	if (can_be_tried && try_switch(reloading, error))
		return -1;
	for_each_party(party, &reloading->arrangement) {
		for (const struct seat *seat = party->seats;
		     !can_be_tried && seat < party->seats + party->nr_seats; seat++) {
			if (seat->present && seat->present->info->binding.tid &&
			    seat->task->on_event &&
			    seat->present->jobs->core != seat->task->jobs->core)
				notes_add(reloading->notes,
					  "'%s' moves to another core, so it can answer late once",
					  seat->present->info->name);
		}
	}
	if (reload->dry_run)
		return 0;
	for_each_cpu(cpu, &reload->added_cores) {
		if (control_add_core(cpu, error))
			return -1;
	}
	if ((!can_be_tried && try_switch(reloading, error)) ||
	    transaction_run(&reloading->transaction, SSM_IOC_SWITCH, false, reloading->now,
			    error)) {
		if (cpus_count(&reload->added_cores))
			error_append(
				error,
				"; the new cores are TT cores now, and nothing else has changed");
		return -1;
	}
	host_set_config(reload->config);
	return 0;
}

static void note_outlook(const struct reloading *reloading)
{
	char *moves AUTO_FREE = arrangement_moves_text(&reloading->arrangement);
	char *warning AUTO_FREE = autostart_misfit(reloading->definitions,
						   reloading->reload->config, &reloading->target,
						   reloading->arrangement.former_slot_ns);

	if (*moves)
		notes_add(reloading->notes, "the new config means moving %s", moves);
	if (warning)
		notes_add(reloading->notes, "%s", warning);
}

static void reloading_release(struct reloading *reloading)
{
	arrangement_release(&reloading->arrangement);
	transaction_release(&reloading->transaction);
}

int reload_apply(struct reload *reload, const struct definitions *definitions, struct notes *notes,
		 struct error *error)
{
	LOCKED_SCHEDULE(now);
	struct reloading reloading CLEANUP(reloading_release) = { reload, definitions, &now,
								  .notes = notes };
	bool *is_spoken_for AUTO_FREE = NULL;

	if (host_lock(&now, error) || choose_way(&reloading, error))
		return -1;
	is_spoken_for = allocate(now.nr_tasks, sizeof(*is_spoken_for));
	reloading.is_spoken_for = is_spoken_for;
	if (add_everybody(&reloading, error) || find_places(&reloading, error))
		return -1;
	build_transaction(&reloading);
	note_outlook(&reloading);
	if (reload->restarts ? restart_schedule(&reloading, error) : switch_over(&reloading, error))
		return -1;
	if (reload->dry_run)
		return 0;
	for_each_party(party, &reloading.arrangement) {
		if (*party->vm.name)
			record_admitted(&party->vm);
	}
	arrangement_announce_moves(&reloading.arrangement, "for the new config");
	return 0;
}

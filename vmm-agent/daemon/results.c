// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/results.h"

#include <string.h>

#include "base/clock.h"
#include "device/control.h"
#include "host/program_label.h"
#include "host/totals.h"
#include "host/trouble.h"
#include "host/vm_label.h"
#include "model/refusal.h"
#include "processes/programs.h"
#include "vms/autostart.h"
#include "watching/idle_threads.h"

static void put_or_null(json_object *entry, const char *key, int64_t value)
{
	json_object_object_add(entry, key, value ? json_object_new_int64(value) : NULL);
}

static void put_task(json_object *entry, const struct task *task, u64 slot_ns, u32 id, pid_t tid)
{
	put_or_null(entry, "tid", tid);
	put_or_null(entry, "task_id", id);
	task_put(entry, task, slot_ns);
	if (task->nr_jobs > 1)
		json_put_int(entry, "core", task->jobs->core);
}

static void put_cycle(json_object *entry, const struct ssm_ioc_core *core)
{
	json_put_int(entry, "cycle", core->cycle);
	json_put_bool(entry, "has_cycle", cycle_is_known(core->cycle));
}

static json_object *put_member(json_object *vm, u32 member)
{
	json_object *entry =
		json_append_object(json_put_array(vm, member_is_io(member) ? "io" : "vcpus"));

	json_put_int(entry, "id", member_number(member));
	return entry;
}

/* Of a VM's members, the first with the worst trouble speaks for it. */
static void put_trouble(json_object *entry, json_object *vm, const struct admitted *task)
{
	char *reason AUTO_FREE = NULL;
	enum trouble trouble = trouble_of(task, &reason);

	if (!trouble)
		return;
	json_put_string(entry, "trouble", trouble_name(trouble));
	json_put_string(entry, "trouble_reason", reason);
	if (vm && (!json_has(vm, "trouble") ||
		   (trouble == TROUBLE_LATE &&
		    strcmp(json_string(vm, "trouble"), trouble_name(trouble)) != 0))) {
		json_put_string(vm, "trouble", trouble_name(trouble));
		json_put_string(vm, "trouble_reason", reason);
	}
}

static void put_admitted(json_object *entry, json_object *vm, const struct admitted *admitted,
			 u64 slot_ns)
{
	const struct ssm_ioc_task *info = admitted->info;
	struct task task = admitted_as_task(admitted);

	put_task(entry, &task, slot_ns, info->id, info->binding.tid);
	json_put_bool(entry, "table", info->flags & SSM_TASK_TABLE);
	json_put_int(entry, "first_release", (int64_t)info->first_release);
	totals_put(entry, admitted);
	put_trouble(entry, vm, admitted);
}

static void put_program(json_object *entry, const struct ssm_ioc_binding *binding)
{
	char *awaited AUTO_FREE = program_awaited_thread(binding);
	struct program_label label;

	if (awaited)
		json_put_string(entry, "awaits", awaited);
	if (!program_label_read(binding, &label) || !*label.claim)
		return;
	json_put_string(entry, "claim", label.claim);
	put_or_null(entry, "container", label.pid);
}

void put_listed_vm(json_object *entry, const struct listed_vm *vm, u64 slot_ns)
{
	u64 now_ms = clock_ns(CLOCK_MONOTONIC) / NS_PER_MS;

	json_put_string(entry, "name", vm->name);
	json_put_string(entry, "uuid", vm->uuid);
	json_put_string(entry, "state", vm_state_name(vm->state));
	/* In place of what an admission has put there. */
	json_object_object_add(entry, "vcpus", json_object_new_array());
	json_object_object_del(entry, "io");
	for (size_t i = 0; i < vm->nr_members; i++)
		put_admitted(put_member(entry, vm->members[i].member), entry, vm->members[i].task,
			     slot_ns);
	if (vm->held_until_ms && vm->held_until_ms != HOLD_FOREVER)
		json_put_int(entry, "expires_in_ms",
			     (int64_t)(ssm_max(vm->held_until_ms, now_ms) - now_ms));
	if (vm->reason)
		json_put_string(entry, "reason", vm->reason);
}

static void put_other_task(json_object *entry, const struct admitted *task, u64 slot_ns)
{
	char *warning AUTO_FREE = programs_warning(&task->info->binding) ?:
					  idle_threads_warning(task->info->id);

	put_admitted(entry, NULL, task, slot_ns);
	put_program(entry, &task->info->binding);
	if (warning)
		json_put_string(entry, "warning", warning);
}

void put_list(json_object *result, const struct schedule *schedule)
{
	json_object *vms = json_put_array(result, "vms"), *tasks = json_put_array(result, "tasks");
	u64 slot_ns = schedule->platform.slot_ns;
	char *warning AUTO_FREE = autostart_warning();
	struct vm_label label;
	VM_LISTING(listing);

	json_put_int(result, "slot_ns", (int64_t)slot_ns);
	vm_listing_make(schedule, &listing);
	for (size_t i = 0; i < listing.count; i++)
		put_listed_vm(json_append_object(vms), &listing.each[i], slot_ns);
	for_each_admitted(task, schedule) {
		if (!vm_label_read(task, &label))
			put_other_task(json_append_object(tasks), task, slot_ns);
	}
	if (warning)
		json_put_string(result, "warning", warning);
}

static void put_losses(json_object *losses, const struct schedule *schedule)
{
	for_each_admitted(task, schedule) {
		json_object *entry;

		if (!task->loss || !(task->loss->lost_ns || task->loss->interrupts))
			continue;
		entry = json_append_object(losses);
		json_put_string(entry, "name", task->info->name);
		json_put_int(entry, "task_id", task->info->id);
		totals_put_loss(entry, task->loss);
	}
}

static void put_troubles(json_object *troubles, const struct schedule *schedule)
{
	for_each_admitted(task, schedule) {
		json_object *entry AUTO_JSON = json_object_new_object();

		json_put_string(entry, "name", task->info->name);
		json_put_int(entry, "task_id", task->info->id);
		put_trouble(entry, NULL, task);
		if (json_has(entry, "trouble"))
			json_object_array_add(troubles, json_object_get(entry));
	}
}

static void add_histograms(json_object *entries, const struct schedule *schedule)
{
	json_object *entry;

	json_for_each(entry, entries)
		totals_put_histograms(entry,
				      schedule_find_id(schedule, (u32)json_int(entry, "task_id")));
}

void put_histograms(json_object *result, const struct schedule *schedule)
{
	json_object *vm;

	json_for_each(vm, json_get(result, "vms")) {
		add_histograms(json_get(vm, "vcpus"), schedule);
		add_histograms(json_get(vm, "io"), schedule);
	}
	add_histograms(json_get(result, "tasks"), schedule);
}

void put_status(json_object *result, const struct schedule *schedule)
{
	json_object *loads;

	json_put_int(result, "slot_ns", (int64_t)schedule->platform.slot_ns);
	platform_put(result, &schedule->platform);
	json_put_string(result, "dispatcher", control_dispatcher());
	json_put_int(result, "dispatch_ns", (int64_t)schedule->platform.dispatch_ns);
	timebase_put(result, &schedule->timebase);
	if (schedule->timebase.tai)
		json_put_int(json_get(result, "tai"), "step_ns", schedule->state.clock_step_ns);
	json_put_int(result, "epoch_ns", (int64_t)schedule->state.epoch_ns);
	json_put_int(result, "current_slot", (int64_t)schedule->state.slot);
	json_put_int(result, "nr_tasks", (int64_t)schedule->nr_tasks);
	put_losses(json_put_array(result, "losses"), schedule);
	put_troubles(json_put_array(result, "troubles"), schedule);
	loads = json_put_array(result, "loads");
	for (u32 i = 0; i < schedule->state.nr_cores; i++) {
		const struct ssm_ioc_core *core = &schedule->cores[i];
		json_object *entry = json_append_object(loads);

		json_put_int(entry, "core", core->core);
		put_cycle(entry, core);
		json_put_int(entry, "booked", (int64_t)core->booked);
		json_put_int(entry, "slots_given", (int64_t)core->slots_given);
		json_put_int(entry, "overruns", (int64_t)core->overruns);
		json_put_int(entry, "slots_missed", (int64_t)core->slots_missed);
		json_put_int(entry, "late_decisions", (int64_t)core->late_decisions);
	}
}

void put_capacity(json_object *result, const struct capacity *capacity)
{
	const struct schedule *schedule = &capacity->schedule;
	const u32 *budgets = capacity->largest_budgets;
	u32 largest = 0;

	json_put_int(result, "slot_ns", (int64_t)schedule->platform.slot_ns);
	for (u32 i = 0; i < schedule->state.nr_cores; i++) {
		const struct ssm_ioc_core *core = &schedule->cores[i];
		json_object *entry;

		if (budgets && !cpus_has(&capacity->task.cores, core->core))
			continue;
		entry = json_append_object(json_put_array(result, "cores"));
		json_put_int(entry, "core", core->core);
		put_cycle(entry, core);
		json_put_int(entry, "spare", (int64_t)(core->cycle - core->booked));
		json_put_int(entry, "spare_millicores",
			     (int64_t)(1000 * (core->cycle - core->booked) / core->cycle));
		json_put_int(entry, "claimable_millicores", claimable_millicores(schedule, core));
		if (budgets) {
			json_put_int(entry, "largest_budget", budgets[i]);
			largest = (u32)ssm_max(largest, budgets[i]);
		}
	}
	if (budgets) {
		json_put_int(result, "period", capacity->task.period);
		rate_put(result, task_period(&capacity->task), schedule->platform.slot_ns);
		json_put_int(result, "largest_budget", largest);
	}
}

void put_grant(json_object *result, const struct grant *grant)
{
	json_put_int(result, "slot_ns", (int64_t)grant->slot_ns);
	if (grant->starts_late)
		json_put_bool(result, "waits", true);
	if (!grant->has_start)
		return;
	json_put_int(result, "start", (int64_t)grant->start.slot);
	json_put_int(result, "starts_in_ns", (int64_t)grant->start.in_ns);
}

void put_granted(json_object *entry, const struct granted *granted, u64 slot_ns)
{
	put_task(entry, &granted->task, slot_ns, granted->id, granted->binding.tid);
	put_program(entry, &granted->binding);
}

void put_granted_list(json_object *result, const char *key, const struct grant *grant)
{
	json_object *list = json_put_array(result, key);

	for (size_t i = 0; i < grant->count; i++)
		put_granted(json_append_object(list), &grant->each[i], grant->slot_ns);
}

void put_admission(json_object *result, const struct admission *admission, struct notes *notes)
{
	GRANT(grant);

	admission_describe(admission, &grant, notes);
	json_put_string(result, "name", admission->vm->name);
	json_put_string(result, "uuid", admission->vm->uuid);
	put_grant(result, &grant);
	if (!admission->is_planned)
		return;
	json_put_bool(result, "changed", grant.changed);
	json_put_array(result, "vcpus");
	for (size_t i = 0; i < grant.count; i++)
		put_granted(put_member(result, admission->needs.each[i].member), &grant.each[i],
			    grant.slot_ns);
	if (admission_is_far_from_memory(admission))
		json_put_bool(result, "far_from_memory", true);
	if (admission->shortfall) {
		json_put_string(result, "state", vm_state_name(VM_DEGRADED));
		json_put_string(result, "reason", admission->shortfall);
	}
}

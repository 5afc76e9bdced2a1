// SPDX-License-Identifier: GPL-2.0-only
#include "host/report.h"

#include <string.h>

#include "base/clock.h"
#include "device/control.h"
#include "host/degraded.h"
#include "host/idlers.h"
#include "host/owner.h"
#include "host/seekers.h"
#include "model/refusal.h"

static void put_or_null(json_object *entry, const char *key, int64_t value)
{
	json_object_object_add(entry, key, value ? json_object_new_int64(value) : NULL);
}

void report_task(json_object *entry, const struct task *task, u64 slot_ns, u32 id, pid_t tid)
{
	put_or_null(entry, "tid", tid);
	put_or_null(entry, "task_id", id);
	task_put(entry, task, slot_ns);
	if (task->nr_jobs > 1)
		json_put_int(entry, "core", task->jobs->core);
}

void report_start(json_object *report, const struct schedule *schedule, u64 start)
{
	u64 slots = start - ssm_min(start, schedule->state.slot);

	json_put_int(report, "start", (int64_t)start);
	json_put_int(report, "starts_in_ns", (int64_t)(slots * schedule->platform.slot_ns));
}

void report_cycle(json_object *entry, const struct ssm_ioc_core *core)
{
	json_put_int(entry, "cycle", core->cycle);
	json_put_bool(entry, "has_cycle", cycle_is_known(core->cycle));
}

json_object *report_member(json_object *vm, u32 member)
{
	json_object *entry =
		json_append_object(json_put_array(vm, member_is_io(member) ? "io" : "vcpus"));

	json_put_int(entry, "id", member_number(member));
	return entry;
}

static void report_loss(json_object *entry, const struct ssm_ioc_loss *loss)
{
	json_put_int(entry, "lost_ns", (int64_t)loss->lost_ns);
	json_put_int(entry, "interrupts", (int64_t)loss->interrupts);
}

static void report_responses(json_object *entry, const struct ssm_ioc_loss *loss)
{
	json_put_int(entry, "exhaustions", (int64_t)loss->exhaustions);
	json_put_int(entry, "recent_response_ns", (int64_t)loss->recent_response_ns);
	json_put_int(entry, "worst_response_ns", (int64_t)loss->worst_response_ns);
}

static void report_admitted(json_object *entry, const struct admitted *admitted, u64 slot_ns)
{
	const struct ssm_ioc_task *info = admitted->info;
	struct task task = admitted_as_task(admitted);

	report_task(entry, &task, slot_ns, info->id, info->binding.tid);
	json_put_bool(entry, "table", info->flags & SSM_TASK_TABLE);
	json_put_int(entry, "first_release", (int64_t)info->first_release);
	json_put_int(entry, "slots_given", (int64_t)info->slots_given);
	json_put_int(entry, "slots_missed", (int64_t)info->slots_missed);
	json_put_int(entry, "overruns", (int64_t)info->overruns);
	if (admitted->loss)
		report_loss(entry, admitted->loss);
	if (admitted->loss && task.on_event)
		report_responses(entry, admitted->loss);
}

static json_object *vm_entry(json_object *by_uuid, json_object *vms, const char *uuid,
			     const char *name)
{
	json_object *vm = json_get(by_uuid, uuid);

	if (vm)
		return vm;
	vm = json_append_object(vms);
	json_object_object_add(by_uuid, uuid, json_object_get(vm));
	json_put_string(vm, "name", name);
	json_put_string(vm, "uuid", uuid);
	json_put_string(vm, "state", "scheduled");
	json_put_array(vm, "vcpus");
	return vm;
}

static void report_reserved(json_object *vm, u64 held_until_ms)
{
	u64 now_ms = clock_ns(CLOCK_MONOTONIC) / NS_PER_MS;

	json_put_string(vm, "state",
			held_until_ms == HOLD_FOREVER ? "committed" :
			held_until_ms		      ? "held" :
							"reserved");
	if (held_until_ms && held_until_ms != HOLD_FOREVER)
		json_put_int(vm, "expires_in_ms",
			     (int64_t)(ssm_max(held_until_ms, now_ms) - now_ms));
}

static int by_id(const void *left, const void *right)
{
	return (int)(json_int(*(json_object *const *)left, "id") -
		     json_int(*(json_object *const *)right, "id"));
}

void report_list(const struct schedule *schedule, json_object *report)
{
	json_object *vms = json_put_array(report, "vms"), *tasks = json_put_array(report, "tasks");
	json_object *by_uuid AUTO_JSON = json_object_new_object();
	json_object *degraded AUTO_JSON = degraded_list(), *vm, *entry;
	struct owner owner;

	json_put_int(report, "slot_ns", (int64_t)schedule->platform.slot_ns);
	for_each_admitted(task, schedule) {
		if (owner_of(task, &owner)) {
			vm = vm_entry(by_uuid, vms, owner.uuid, owner.name);
			entry = report_member(vm, owner.member);
			if (!task->info->binding.tid)
				report_reserved(vm, owner.held_until_ms);
		} else {
			entry = json_append_object(tasks);
		}
		report_admitted(entry, task, schedule->platform.slot_ns);
		seeker_describe(&task->info->binding, entry);
		idlers_describe(task->info->id, entry);
	}
	json_for_each(entry, degraded) {
		vm = vm_entry(by_uuid, vms, json_string(entry, "uuid"), json_string(entry, "name"));
		json_put_string(vm, "state", "degraded");
		json_put_string(vm, "reason", json_string(entry, "reason"));
	}
	json_for_each(vm, vms) {
		json_object_array_sort(json_get(vm, "vcpus"), by_id);
		if (json_has(vm, "io"))
			json_object_array_sort(json_get(vm, "io"), by_id);
	}
}

bool report_vm(const struct schedule *schedule, const char *id, json_object *report)
{
	json_object *list AUTO_JSON = json_object_new_object(), *vm;
	struct json_object_iter member;

	report_list(schedule, list);
	json_for_each(vm, json_get(list, "vms")) {
		if (strcmp(json_string(vm, "name"), id) != 0 &&
		    strcmp(json_string(vm, "uuid"), id) != 0)
			continue;
		json_object_object_foreachC(vm, member)
			json_object_object_add(report, member.key, json_object_get(member.val));
		return true;
	}
	return false;
}

static void report_losses(const struct schedule *schedule, json_object *losses)
{
	for_each_admitted(task, schedule) {
		json_object *entry;

		if (!task->loss || !(task->loss->lost_ns || task->loss->interrupts))
			continue;
		entry = json_append_object(losses);
		json_put_string(entry, "name", task->info->name);
		json_put_int(entry, "task_id", task->info->id);
		report_loss(entry, task->loss);
	}
}

void report_status(const struct schedule *schedule, json_object *report)
{
	json_object *loads;

	json_put_int(report, "slot_ns", (int64_t)schedule->platform.slot_ns);
	platform_put(report, &schedule->platform);
	json_put_string(report, "dispatcher", control_dispatcher());
	json_put_int(report, "dispatch_ns", (int64_t)schedule->platform.dispatch_ns);
	timebase_put(report, &schedule->timebase);
	if (schedule->timebase.tai)
		json_put_int(json_get(report, "tai"), "step_ns", schedule->state.clock_step_ns);
	json_put_int(report, "epoch_ns", (int64_t)schedule->state.epoch_ns);
	json_put_int(report, "current_slot", (int64_t)schedule->state.slot);
	json_put_int(report, "nr_tasks", (int64_t)schedule->nr_tasks);
	report_losses(schedule, json_put_array(report, "losses"));
	loads = json_put_array(report, "loads");
	for (u32 i = 0; i < schedule->state.nr_cores; i++) {
		const struct ssm_ioc_core *core = &schedule->cores[i];
		json_object *entry = json_append_object(loads);

		json_put_int(entry, "core", core->core);
		report_cycle(entry, core);
		json_put_int(entry, "booked", (int64_t)core->booked);
		json_put_int(entry, "slots_given", (int64_t)core->slots_given);
		json_put_int(entry, "overruns", (int64_t)core->overruns);
		json_put_int(entry, "slots_missed", (int64_t)core->slots_missed);
		json_put_int(entry, "late_decisions", (int64_t)core->late_decisions);
	}
}

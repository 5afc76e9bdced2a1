// SPDX-License-Identifier: GPL-2.0-only
/*
 * A VM's policy becomes one wish for each vCPU and I/O thread. Then, in this order:
 *
 * 1. Each wish is matched with the task that its member has, and with one that meets it already.
 * 2. The other wishes get cores, and go to the kernel as one transaction: all of them or none.
 * 3. Tasks that are no longer wanted are given up, and threads are bound.
 *
 * A task is "dynamic" unless it is the offline table's. A "hold" is an orchestrator's, as in owner.h.
 */
#include "host/reservation.h"

#include "device/failure.h"
#include "host/events.h"
#include "host/hazard_notes.h"
#include "host/host.h"
#include "host/owner.h"
#include "host/pin_repair.h"
#include "host/report.h"
#include "host/threads.h"
#include "host/vm_memory.h"
#include "host/waiting.h"
#include "host/wishes.h"
#include "plan/placement.h"

struct booking {
	const struct vm *vm;
	const struct schedule *schedule;
	struct wishes *wishes;
	struct transaction *transaction;
	bool replaces; /* the transaction changes or drops tasks, so it waits for their periods' end */
	bool changed; /* the VM's slots differ from those that it had */
	bool bound; /* a thread was bound */
	u64 waits_for; /* the VM's first slot, if that is too far away to bind its vCPUs now */
};

static bool is_dynamic(const struct admitted *task)
{
	return task && !(task->info->flags & SSM_TASK_TABLE);
}

/* The wish of the member that has @task, or NULL if that is nobody of this VM's. */
static struct wish *wish_of_task(const struct booking *booking, const struct admitted *task)
{
	struct owner owner;

	if (!owner_in_vm(task, booking->vm->uuid, &owner))
		return NULL;
	for_each_wish(wish, booking->wishes) {
		if (wish->member == owner.member)
			return wish;
	}
	return NULL;
}

static bool needs_placing(const struct wish *wish)
{
	return !wish->target;
}

/* It is the VM's, and neither stays nor gets new jobs. */
static bool is_unwanted(const struct booking *booking, const struct admitted *task)
{
	const struct wish *wish = wish_of_task(booking, task);

	/* A hold waits for a VM that runs without a policy to be given one. */
	if (!wish)
		return owner_is(task, booking->vm->uuid) &&
		       (booking->vm->policy || !owner_is_hold(task));
	return wish->target != task && !(needs_placing(wish) && is_dynamic(task));
}

/* Will @task's slots be free for the VM's new tasks? */
static bool makes_room(const struct admitted *task, const void *context)
{
	const struct booking *booking = context;
	const struct wish *wish = wish_of_task(booking, task);

	return is_dynamic(task) && owner_is(task, booking->vm->uuid) &&
	       !(wish && wish->target == task);
}

/* Do the vCPUs' targets have the same slots on different cores? */
static bool gang_is_together(const struct wishes *wishes)
{
	struct cpus cores = { 0 };

	for (const struct wish *wish = wishes->each; wish < wishes->each + wishes->nr_vcpus;
	     wish++) {
		if (!wish->target || cpus_has(&cores, wish->target->jobs->core) ||
		    wish->target->jobs->offset != wishes->each->target->jobs->offset)
			return false;
		cpus_add(&cores, wish->target->jobs->core);
	}
	return true;
}

/* Sets @wish's target if a task meets it. Fails if it names a table's task that it cannot have. */
static int find_target(const struct booking *booking, struct wish *wish, struct error *error)
{
	const char *name = wish->table_task ? wish->table_task : wish->task.name;
	const struct admitted *namesake = schedule_find_name(booking->schedule, name);
	bool gang = wish_is_in_gang(booking->wishes, wish);

	if (!wish->table_task && (!namesake || is_dynamic(namesake))) {
		if (is_dynamic(wish->present) && wish_is_met_by(&wish->task, wish->present, gang))
			wish->target = wish->present;
		return 0;
	}
	/* A table that comes from a dump has the vCPU's own task, which it takes back. */
	if (!wish->table_task && !wish_is_met_by(&wish->task, namesake, gang))
		return refused(
			error,
			"the loaded table has a task '%s' with a different timing; load a table without that task",
			name);
	return owner_find_table_task(booking->schedule, name, booking->vm, wish->member,
				     &wish->target, error);
}

/* Step 1. A wish that needs a new task prefers the core of its present one. */
static int match_existing_tasks(struct booking *booking, struct error *error)
{
	struct wishes *wishes = booking->wishes;
	bool regroup;

	for_each_admitted(task, booking->schedule) {
		struct wish *wish = wish_of_task(booking, task);

		if (!wish)
			continue;
		if (booking->vm->held_until_ms && !owner_is_hold(task))
			return failed(error,
				      "the VM has just been admitted, so nothing is held for it");
		wish->present = task;
	}
	for_each_wish(wish, wishes) {
		if (find_target(booking, wish, error))
			return -1;
	}
	regroup = wishes->gang && !gang_is_together(wishes);
	for_each_wish(wish, wishes) {
		if (regroup && wish_is_in_gang(wishes, wish))
			wish->target = NULL;
		if (is_dynamic(wish->present) && wish->present->info->nr_jobs)
			cpus_add(&wish->task.preferred, wish->present->jobs->core);
	}
	return 0;
}

/* The first @nr_vcpus of @tasks are the vCPUs', and the rest are for I/O. */
static int place(const struct booking *booking, struct task *tasks, size_t nr_vcpus, size_t count,
		 json_object *report, struct error *error)
{
	const struct schedule *schedule = booking->schedule;
	struct layout *layout CLEANUP(layout_release) = host_layout(schedule, makes_room, booking);
	enum grouping grouping = booking->wishes->gang ? GROUP_GANG : GROUP_SPREAD;
	size_t mark = layout_mark(layout);

	if (nr_vcpus && waiting_place_tasks(schedule, layout, tasks, nr_vcpus, grouping,
					    count > nr_vcpus ? NULL : error))
		return count > nr_vcpus ? refuse_leading_tasks(layout, tasks, nr_vcpus, count,
							       grouping, error) :
					  -1;
	if (count > nr_vcpus && waiting_place_tasks(schedule, layout, tasks + nr_vcpus,
						    count - nr_vcpus, GROUP_SPREAD, error)) {
		/* With the vCPUs on other cores, all may fit. */
		layout_rewind(layout, mark);
		for (size_t i = 0; i < count; i++)
			tasks[i].jobs->core = ANY_CORE;
		if (!nr_vcpus || grouping == GROUP_GANG ||
		    place_tasks(layout, tasks, count, GROUP_SPREAD, NULL))
			return located(error, "io");
	}
	host_note_full_cores(schedule, tasks, count, layout, report);
	return 0;
}

/* The same, with each task kept to the cores of its memory's node. Changes nothing if that fails. */
static bool place_near_memory(const struct booking *booking, const struct task *tasks,
			      size_t nr_vcpus, size_t count, json_object *report)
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
	if (!narrowed || place(booking, trial, nr_vcpus, count, report, &no_room))
		return false;
	for (size_t i = 0; i < count; i++)
		*tasks[i].jobs = jobs[i];
	return true;
}

static int choose_cores(struct booking *booking, json_object *report, struct error *error)
{
	struct task *tasks AUTO_FREE = allocate(booking->wishes->count, sizeof(*tasks));
	size_t count = 0, nr_vcpus = 0;

	/* The copies share their jobs with the wishes, which so get their cores. */
	for_each_wish(wish, booking->wishes) {
		if (!needs_placing(wish))
			continue;
		wish->task.near_memory = vm_memory_near_cpus(booking->vm, wish->member);
		tasks[count++] = wish->task;
		nr_vcpus += !member_is_io(wish->member);
	}
	if (!count || place_near_memory(booking, tasks, nr_vcpus, count, report))
		return 0;
	return place(booking, tasks, nr_vcpus, count, report, error);
}

/* A present dynamic task is changed in place, so that its thread loses no slot. */
static void build_transaction(struct booking *booking)
{
	struct transaction *transaction = booking->transaction;

	for_each_wish(wish, booking->wishes) {
		u32 id = is_dynamic(wish->present) ? wish->present->info->id : 0;
		struct ssm_ioc_task *asked;

		if (!needs_placing(wish))
			continue;
		asked = transaction_add(transaction, id, &wish->task);
		asked->flags |= SSM_TASK_TRANSIENT;
		asked->binding = owner_binding(booking->vm, wish->member, wish->tid);
		/* A thread that is bound now can change tasks only afterwards. */
		if (wish->present)
			asked->binding.tid = 0;
		booking->replaces |= id != 0;
	}
	if (!transaction->nr_tasks)
		return;
	/* The new tasks may count on the room of those that go. */
	for_each_admitted(task, booking->schedule) {
		if (is_dynamic(task) && is_unwanted(booking, task)) {
			transaction_add(transaction, task->info->id, &(struct task){ 0 });
			booking->replaces = true;
		}
	}
}

/* Such a vCPU keeps its present slots until the new ones begin. */
static bool is_bound(const struct wish *wish)
{
	return is_dynamic(wish->present) && wish->present->info->binding.tid;
}

/* Before anything is changed, since binding may take several steps. */
static int check_threads(const struct booking *booking, struct error *error)
{
	for_each_wish(wish, booking->wishes) {
		pid_t tid = wish->tid;
		const struct admitted *task = tid ? schedule_find_thread(booking->schedule, tid) :
						    NULL;

		if (tid && !(task && owner_is(task, booking->vm->uuid)) &&
		    failure_check_thread_in(booking->schedule, tid, error))
			return located(error, "%s %u", member_kind(wish->member),
				       member_number(wish->member));
	}
	return 0;
}

static int run_transaction(const struct booking *booking, bool dry_run, struct error *error)
{
	return transaction_run(booking->transaction,
			       booking->replaces ? SSM_IOC_SWITCH : SSM_IOC_ADMIT, dry_run,
			       booking->schedule->platform.slot_ns, error);
}

/* Needs the transaction's start, from a dry run. */
static void find_wait(struct booking *booking, json_object *report)
{
	const struct schedule *schedule = booking->schedule;
	struct transaction *transaction = booking->transaction;

	for_each_wish(wish, booking->wishes) {
		if (wish->target) {
			if (waiting_ns(schedule, wish->target))
				booking->waits_for = wish->target->info->first_release;
		} else if (is_bound(wish) || !booking->vm->pid) {
			waiting_note(schedule, transaction->start, wish->task.period, report);
		} else if (waiting_until_ns(schedule, transaction->start, wish->task.period)) {
			booking->waits_for = transaction->start;
		}
	}
	for (size_t i = 0; booking->waits_for && i < transaction->nr_tasks; i++)
		transaction->tasks[i].binding.tid = 0;
}

/* Steps 1 and 2. Each wish has its task's ID afterwards. */
static int admit(struct booking *booking, bool dry_run, json_object *report, struct error *error)
{
	struct transaction *transaction = booking->transaction;
	size_t next = 0;

	if (match_existing_tasks(booking, error) || choose_cores(booking, report, error))
		return -1;
	build_transaction(booking);
	if (run_transaction(booking, true, error) || check_threads(booking, error))
		return -1;
	find_wait(booking, report);
	if (!dry_run && run_transaction(booking, false, error))
		return -1;
	transaction_note_pause(transaction, booking->schedule->platform.slot_ns, report);
	for_each_wish(wish, booking->wishes) {
		wish->id = needs_placing(wish) ? transaction->tasks[next++].id :
						 wish->target->info->id;
		booking->changed |= needs_placing(wish) || wish->target != wish->present;
	}
	return 0;
}

/* Does nothing if the transaction has bound the thread, or it is bound as it should be. */
static int bind_wish(struct booking *booking, const struct wish *wish, struct error *error)
{
	struct ssm_ioc_binding binding = owner_binding(booking->vm, wish->member, wish->tid);
	bool same_task = wish->present && wish->present->info->id == wish->id;

	if (booking->waits_for)
		binding.tid = 0;
	if (same_task && !owner_is_hold(wish->present) &&
	    (!binding.tid || wish->present->info->binding.tid == binding.tid))
		return 0;
	/* An orchestrator's hold is being taken over. */
	booking->changed |= same_task && owner_is_hold(wish->present) &&
			    !booking->vm->held_until_ms;
	booking->bound |= binding.tid != 0;
	if (!wish->present && needs_placing(wish))
		return 0;
	return device_bind_and_rename(wish->id, &binding, wish->task.name ?: "", error);
}

/* Step 3. */
static int bind_threads(struct booking *booking, struct error *error)
{
	for_each_admitted(task, booking->schedule) {
		if (!is_unwanted(booking, task))
			continue;
		booking->changed = true;
		if (owner_give_up(task, error))
			return -1;
	}
	for_each_wish(wish, booking->wishes) {
		if (bind_wish(booking, wish, error))
			return located(error, "%s %u", member_kind(wish->member),
				       member_number(wish->member));
	}
	return 0;
}

static void describe(const struct booking *booking, json_object *report)
{
	bool far = false;

	json_put_array(report, "vcpus");
	for_each_wish(wish, booking->wishes) {
		struct task task = wish->target ? admitted_as_task(wish->target) : wish->task;

		report_task(report_member(report, wish->member), &task,
			    booking->schedule->platform.slot_ns, wish->id, wish->tid);
		for (u32 i = 0; !far && i < task.nr_jobs; i++)
			far = vm_memory_note_distance(booking->vm, wish->member, task.jobs[i].core,
						      report);
	}
	if (far)
		json_put_bool(report, "far_from_memory", true);
	if (booking->wishes->count) {
		vm_memory_note_settings(booking->vm, report);
		hazards_note(booking->vm, booking->wishes, report);
	}
	json_put_bool(report, "changed", booking->changed);
	if (booking->transaction->nr_tasks)
		report_start(report, booking->schedule, booking->transaction->start);
}

static void announce(const struct booking *booking)
{
	size_t count = booking->wishes->nr_vcpus, nr_io = booking->wishes->count - count;
	char *io AUTO_FREE = format_text(" and %zu I/O thread%s", nr_io, nr_io == 1 ? "" : "s");

	if (booking->changed && booking->wishes->count)
		event_publish(booking->vm->held_until_ms ? HOST_HELD : HOST_ADMITTED,
			      booking->vm->name, NULL, "slots are reserved for %zu vCPU%s%s", count,
			      count == 1 ? "" : "s", nr_io ? io : "");
	else if (booking->changed)
		event_publish(HOST_REMOVED, booking->vm->name, NULL, "its slots are free");
}

static bool has_any_slots(const struct booking *booking)
{
	for_each_wish(wish, booking->wishes) {
		if (wish->present && !owner_is_hold(wish->present))
			return true;
	}
	return false;
}

static void report_degraded(json_object *report, const char *reason)
{
	json_put_string(report, "state", "degraded");
	json_put_string(report, "reason", reason);
}

static void report_wait(const struct booking *booking, json_object *report)
{
	bool in_times = slots_are_short(booking->schedule->platform.slot_ns);
	/* It has no time in it, since a reason that changes is announced again. */
	char *when AUTO_FREE = in_times ? copy_text("") :
					  format_text(" at slot %llu,", booking->waits_for);
	char *reason AUTO_FREE = format_text(
		"its slots begin only%s after work that was accepted before it; until then it runs as an ordinary VM, and a vCPU pinned to that core gets only the time that this work leaves; end that work, or give the VM other cores",
		when);
	struct short_text wait = waiting_text(booking->schedule, booking->waits_for);

	if (!booking->waits_for || !booking->vm->pid)
		return;
	report_degraded(report, reason);
	json_put_bool(report, "waits", true);
	if (in_times)
		json_note(report, "its slots begin in %s", wait.text);
	else
		json_note(report, "slot %llu begins in %s", booking->waits_for, wait.text);
}

/* Keeps QEMU's other threads off the TT cores. A failure only degrades the VM. */
static void confine(const struct booking *booking, json_object *report)
{
	const struct cpus *cores = &booking->schedule->platform.cores;
	struct error error;

	if (!booking->vm->pid)
		return;
	if (threads_confine(booking->vm, cores, &error))
		report_degraded(report, error.message);
	if (booking->bound)
		threads_confine_timer(booking->vm, cores);
}

/* Returns -1. */
static int suggest_shortest_slots(const struct vm *vm, const struct schedule *schedule,
				  struct error *error)
{
	struct wishes wishes CLEANUP(wishes_release) = { 0 };
	json_object *notes AUTO_JSON = json_object_new_object();
	struct schedule trial;
	struct booking booking = { vm, &trial, .wishes = &wishes };
	struct error still;

	if (host_try_shortest_slots(schedule, error, &trial) &&
	    !wishes_make(vm, &trial, &wishes, notes, &still) &&
	    !choose_cores(&booking, notes, &still))
		platform_suggest_shortest_slots("the host's config", error);
	return -1;
}

int reservation_apply(const struct vm *vm, enum reservation_mode mode, json_object *report,
		      struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	struct wishes wishes CLEANUP(wishes_release) = { 0 };
	struct transaction transaction CLEANUP(transaction_release) = { 0 };
	struct booking booking = { vm, &schedule, &wishes, .transaction = &transaction };
	int result;

	if (host_lock(&schedule, error))
		return -1;
	json_put_string(report, "name", vm->name);
	json_put_string(report, "uuid", vm->uuid);
	json_put_int(report, "slot_ns", (int64_t)schedule.platform.slot_ns);
	if (wishes_make(vm, &schedule, &wishes, report, error))
		return suggest_shortest_slots(vm, &schedule, error);
	if (mode == RESERVE_VALIDATE)
		return 0;
	if (mode == RESERVE_APPLY)
		pins_repair(vm, &schedule);
	if (mode == RESERVE_APPLY && waiting_hasten(&schedule, vm->uuid) &&
	    host_read_again(&schedule, error))
		return -1;

	result = admit(&booking, mode == RESERVE_DRY_RUN, report, error);
	report_wait(&booking, report);
	if (mode == RESERVE_APPLY) {
		result = result ?: bind_threads(&booking, error);
		/* Also after a refusal: a hot-plugged vCPU without slots is an ordinary thread. */
		if (result ? has_any_slots(&booking) : wishes.count > 0)
			confine(&booking, report);
		if (!result)
			announce(&booking);
	}
	if (!result)
		describe(&booking, report);
	return result;
}

int reservation_free(const char *uuid, const char *name, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	bool freed = false;

	if (host_lock(&schedule, error))
		return -1;
	for_each_admitted(task, &schedule) {
		if (!owner_is(task, uuid) || owner_is_hold(task))
			continue;
		if (owner_give_up(task, error))
			return -1;
		freed = true;
	}
	if (freed)
		event_publish(HOST_REMOVED, name, NULL, "its slots are free");
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "host/wishes.h"

#include <stdlib.h>
#include <string.h>

#include "host/host.h"
#include "host/io_threads.h"
#include "host/owner.h"
#include "model/policy.h"

/* Guests begin to report stalls and lose time when they stand still for longer. */
#define LONG_GAP_NS 1000000000ULL

static void warn_of_long_gap(const struct task *task, bool gang, u64 slot_ns, json_object *report)
{
	const struct ssm_job_spec *job = task->jobs;
	u64 gap = task->period + (task->fraction.parts != 0) - job->budget +
		  (gang ? 0ULL : job->deadline - job->budget);

	if (gap * slot_ns > LONG_GAP_NS)
		json_note(
			report,
			"a vCPU may stand still for %s between its slots; its guest may report stalls",
			time_text(gap * slot_ns).text);
}

static int check_against_others(const struct wishes *wishes, const struct wish *wish,
				struct error *error)
{
	const struct wish *first = wishes->each;

	for (const struct wish *other = first; wish->table_task && other < wish; other++) {
		if (other->table_task && !strcmp(other->table_task, wish->table_task))
			return invalid(
				error,
				"task: '%.80s' is already used by vCPU %u; name a different task in each <vcpu>",
				wish->table_task, other->member);
	}
	if (wishes->gang &&
	    (wish->table_task ||
	     !periods_equal(task_period(&wish->task), task_period(&first->task)) ||
	     memcmp(wish->task.jobs, first->task.jobs, sizeof(*wish->task.jobs)) != 0))
		return invalid(
			error,
			"the vCPUs of a gang must all have the same timing, and cannot use tasks of the loaded table");
	return 0;
}

static int make_wish(const struct vm *vm, u32 vcpu, const struct platform *platform,
		     struct wishes *wishes, json_object *report, struct error *error)
{
	char *name AUTO_FREE = owner_task_name(vm, vcpu);
	struct wish *wish = &wishes->each[wishes->count];
	struct policy policy;

	if (policy_resolve(vm->policy, policy_override(vm->policy, vcpu), host_config.profiles,
			   &policy, error))
		return -1;
	if (policy.none)
		return 0;
	wishes->gang |= policy.gang;
	wishes->count++;
	wish->member = vcpu;
	wish->tid = vm->vcpus[vcpu].tid;
	wish->table_task = policy.task;
	if (!policy.task) {
		if (policy_to_task(&policy, name, platform, &wish->task, report, error) ||
		    policy_honour_pin(&vm->vcpus[vcpu].pin, "the vCPU's pin", platform,
				      &wish->task.cores, error))
			return -1;
		warn_of_long_gap(&wish->task, policy.gang, platform->slot_ns, report);
	}
	return 0;
}

static int wish_for_io(const struct vm *vm, const struct schedule *schedule, struct wishes *wishes,
		       json_object *report, struct error *error)
{
	struct task model CLEANUP(task_release) = { 0 };
	struct io_threads threads;
	struct policy policy;

	if (policy_resolve_io(vm->policy, host_config.profiles, &policy, error))
		return -1;
	if (policy.none)
		return 0;
	wishes->covers_io = true;
	if (policy_to_task(&policy, "", &schedule->platform, &model, report, error) ||
	    io_threads_find(vm, schedule, &threads, error))
		return -1;
	for (u32 number = 0; number < MAX_IO_THREADS; number++) {
		struct wish *wish = &wishes->each[wishes->count];
		char *name AUTO_FREE = NULL;

		if (!threads.each[number].exists)
			continue;
		wishes->count++;
		wish->member = FIRST_IO_MEMBER + number;
		wish->tid = threads.each[number].tid;
		name = owner_task_name(vm, wish->member);
		task_init(&wish->task, name, task_period(&model), *model.jobs);
		wish->task.cores = model.cores;
		wish->task.on_event = true;
	}
	if (wishes->count == wishes->nr_vcpus)
		json_note(
			report,
			"the VM has no vhost worker and no I/O thread, so its 'io' setting reserves nothing; use a virtio interface with vhost, or give a disk an iothread");
	return 0;
}

static const char *way_to_run_together(const struct wishes *wishes)
{
	for_each_wish(wish, wishes) {
		if (wish->table_task)
			return "give their tasks the same window in the table";
		if (wish->task.on_event)
			return "event-triggered vCPUs cannot run together, so give the VM only one vCPU, or use --trigger time with --gang";
	}
	return "--gang runs them together";
}

int wishes_make(const struct vm *vm, const struct schedule *schedule, struct wishes *wishes,
		json_object *report, struct error *error)
{
	const struct platform *platform = &schedule->platform;
	json_object *override;

	*wishes = (struct wishes){ .each = allocate(vm->nr_vcpus + MAX_IO_THREADS,
						    sizeof(struct wish)) };
	json_for_each(override, json_get(vm->policy, "vcpus")) {
		if (json_int(override, "id") >= vm->nr_vcpus)
			return invalid(error, "vcpu %u: the domain's vCPUs are 0 to %u",
				       (u32)json_int(override, "id"), vm->nr_vcpus - 1);
	}
	for (u32 vcpu = 0; vm->policy && vcpu < vm->nr_vcpus; vcpu++) {
		if (vm->vcpus[vcpu].online && make_wish(vm, vcpu, platform, wishes, report, error))
			return json_has(vm->policy, "vcpus") ? located(error, "vcpu %u", vcpu) : -1;
	}
	for_each_wish(wish, wishes) {
		if (check_against_others(wishes, wish, error))
			return located(error, "vcpu %u", wish->member);
	}
	if (wishes->count > 1 && !wishes->gang)
		json_note(
			report,
			"this VM's vCPUs run at different times, so one can stall the others while it holds a lock; %s",
			way_to_run_together(wishes));
	wishes->nr_vcpus = wishes->count;
	return vm->policy && wish_for_io(vm, schedule, wishes, report, error) ?
		       located(error, "io") :
		       0;
}

bool wish_is_in_gang(const struct wishes *wishes, const struct wish *wish)
{
	return wishes->gang && !member_is_io(wish->member);
}

void wishes_release(struct wishes *wishes)
{
	for_each_wish(wish, wishes)
		task_release(&wish->task);
	free(wishes->each);
}

bool wish_is_met_by(const struct task *wish, const struct admitted *task, bool gang)
{
	struct task present = admitted_as_task(task);
	const struct ssm_job_spec *wanted = wish->jobs, *job = present.jobs;

	if (present.nr_jobs != 1 || !periods_equal(task_period(&present), task_period(wish)) ||
	    job->budget != wanted->budget || present.background != wish->background ||
	    present.on_event != wish->on_event || !cpus_has(&wish->cores, job->core))
		return false;
	if (!gang)
		return job->offset == wanted->offset && job->deadline == wanted->deadline;
	return job->deadline == job->budget && job->offset >= wanted->offset &&
	       job->offset + job->deadline <= wanted->offset + wanted->deadline;
}

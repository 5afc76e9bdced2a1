// SPDX-License-Identifier: GPL-2.0-only
#include "vms/needs.h"

#include <stdlib.h>
#include <string.h>

#include "host/host.h"
#include "vms/io_threads.h"
#include "host/vm_label.h"
#include "model/policy.h"

/* Guests begin to report stalls and lose time when they stand still for longer. */
#define LONG_GAP_NS 1000000000ULL

static void warn_of_long_gap(const struct task *task, bool gang, u64 slot_ns, struct notes *notes)
{
	const struct ssm_job_spec *job = task->jobs;
	u64 gap = task->period + (task->fraction.parts != 0) - job->budget +
		  (gang ? 0ULL : job->deadline - job->budget);

	if (gap * slot_ns > LONG_GAP_NS)
		notes_add(
			notes,
			"a vCPU may stand still for %s between its slots; its guest may report stalls",
			time_text(gap * slot_ns).text);
}

static int check_against_others(const struct needs *needs, const struct need *need,
				struct error *error)
{
	const struct need *first = needs->each;

	for (const struct need *other = first; need->table_task && other < need; other++) {
		if (other->table_task && !strcmp(other->table_task, need->table_task))
			return invalid(
				error,
				"task: '%.80s' is already used by vCPU %u; name a different task in each <vcpu>",
				need->table_task, other->member);
	}
	if (needs->gang &&
	    (need->table_task ||
	     !periods_equal(task_period(&need->task), task_period(&first->task)) ||
	     memcmp(need->task.jobs, first->task.jobs, sizeof(*need->task.jobs)) != 0))
		return invalid(
			error,
			"the vCPUs of a gang must all have the same timing, and cannot use tasks of the loaded table");
	return 0;
}

static int make_need(const struct vm *vm, u32 vcpu, const struct platform *platform,
		     struct needs *needs, struct notes *notes, struct error *error)
{
	char *name AUTO_FREE = vm_task_name(vm, vcpu);
	struct need *need = &needs->each[needs->count];
	struct thread_policy policy;

	if (policy_resolve_vcpu(vm->policy, vcpu, &host_config.profiles, &policy, error))
		return -1;
	if (policy.none)
		return 0;
	needs->gang |= policy.gang;
	needs->count++;
	need->member = vcpu;
	need->tid = vm->vcpus[vcpu].tid;
	need->table_task = policy.task;
	if (!policy.task) {
		if (policy_to_task(&policy, name, platform, &need->task, notes, error) ||
		    policy_honour_pin(&vm->vcpus[vcpu].pin, "the vCPU's pin", platform,
				      &need->task.cores, error))
			return -1;
		warn_of_long_gap(&need->task, policy.gang, platform->slot_ns, notes);
	}
	return 0;
}

static int add_needs_of_io(const struct vm *vm, const struct schedule *schedule,
			   struct needs *needs, struct notes *notes, struct error *error)
{
	struct task model CLEANUP(task_release) = { 0 };
	struct io_threads threads;
	struct thread_policy policy;

	if (policy_resolve_io(vm->policy, &host_config.profiles, &policy, error))
		return -1;
	if (policy.none)
		return 0;
	needs->covers_io = true;
	if (policy_to_task(&policy, "", &schedule->platform, &model, notes, error) ||
	    io_threads_find(vm, schedule, &threads, error))
		return -1;
	for (u32 number = 0; number < MAX_IO_THREADS; number++) {
		struct need *need = &needs->each[needs->count];
		char *name AUTO_FREE = NULL;

		if (!threads.each[number].exists)
			continue;
		needs->count++;
		need->member = FIRST_IO_MEMBER + number;
		need->tid = threads.each[number].tid;
		name = vm_task_name(vm, need->member);
		task_init(&need->task, name, task_period(&model), *model.jobs);
		need->task.cores = model.cores;
		need->task.on_event = true;
	}
	if (needs->count == needs->nr_vcpus)
		notes_add(
			notes,
			"the VM has no vhost worker and no I/O thread, so its 'io' setting reserves nothing; use a virtio interface with vhost, or give a disk an iothread");
	return 0;
}

static const char *way_to_run_together(const struct needs *needs)
{
	for_each_need(need, needs) {
		if (need->table_task)
			return "give their tasks the same window in the table";
		if (need->task.on_event)
			return "event-triggered vCPUs cannot run together, so give the VM only one vCPU, or use --trigger time with --gang";
	}
	return "--gang runs them together";
}

int needs_make(const struct vm *vm, const struct schedule *schedule, struct needs *needs,
	       struct notes *notes, struct error *error)
{
	const struct platform *platform = &schedule->platform;
	size_t nr_overrides = vm->policy ? vm->policy->nr_overrides : 0;

	*needs = (struct needs){ .each = allocate(vm->nr_vcpus + MAX_IO_THREADS,
						  sizeof(struct need)) };
	for (size_t i = 0; i < nr_overrides; i++) {
		if (vm->policy->overrides[i].vcpu >= vm->nr_vcpus)
			return invalid(error, "vcpu %u: the domain's vCPUs are 0 to %u",
				       vm->policy->overrides[i].vcpu, vm->nr_vcpus - 1);
	}
	for (u32 vcpu = 0; vm->policy && vcpu < vm->nr_vcpus; vcpu++) {
		if (vm->vcpus[vcpu].online && make_need(vm, vcpu, platform, needs, notes, error))
			return nr_overrides ? located(error, "vcpu %u", vcpu) : -1;
	}
	for_each_need(need, needs) {
		if (check_against_others(needs, need, error))
			return located(error, "vcpu %u", need->member);
	}
	if (needs->count > 1 && !needs->gang)
		notes_add(
			notes,
			"this VM's vCPUs run at different times, so one can stall the others while it holds a lock; %s",
			way_to_run_together(needs));
	needs->nr_vcpus = needs->count;
	return vm->policy && add_needs_of_io(vm, schedule, needs, notes, error) ?
		       located(error, "io") :
		       0;
}

bool need_is_in_gang(const struct needs *needs, const struct need *need)
{
	return needs->gang && !member_is_io(need->member);
}

void needs_release(struct needs *needs)
{
	for_each_need(need, needs)
		task_release(&need->task);
	free(needs->each);
}

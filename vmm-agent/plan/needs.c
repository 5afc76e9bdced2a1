// SPDX-License-Identifier: GPL-2.0-only
#include "plan/needs.h"

#include <stdlib.h>
#include <string.h>

/* Guests begin to report stalls and lose time when they stand still for longer. */
#define LONG_GAP_NS 1000000000ULL
#define MOST_SPREAD_VCPUS 256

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

static int make_need(const struct vm *vm, u32 vcpu, const struct config *config,
		     const struct platform *platform, struct needs *needs, struct notes *notes,
		     struct error *error)
{
	char *name AUTO_FREE = vm_task_name(vm, vcpu);
	struct need *need = &needs->each[needs->count];
	struct thread_policy policy;

	if (policy_resolve_vcpu(vm->policy, vcpu, &config->profiles, &policy, error))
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
		need->may_be_staggered = !policy.timing.on_event && !policy.timing.offset.given &&
					 need->task.jobs->deadline < need->task.period;
		warn_of_long_gap(&need->task, policy.gang, platform->slot_ns, notes);
	}
	return 0;
}

static int expect_io_threads(const struct vm *vm, struct io_threads *threads, struct error *error)
{
	size_t count = (size_t)vm->nr_iothreads + vm->nr_vhost_workers;

	for (size_t number = 0; number < MAX_IO_THREADS; number++)
		threads->each[number].exists = number < count;
	return io_threads_check_count(count, error);
}

int io_threads_check_count(size_t count, struct error *error)
{
	if (count > MAX_IO_THREADS)
		return invalid(error,
			       "the VM has %zu vhost workers and I/O threads, and the limit is %d",
			       count, MAX_IO_THREADS);
	return 0;
}

static int add_needs_of_io(const struct vm *vm, const struct config *config,
			   const struct platform *platform, const struct io_threads *io,
			   struct needs *needs, struct notes *notes, struct error *error)
{
	struct task model CLEANUP(task_release) = { 0 };
	struct io_threads threads = io ? *io : (struct io_threads){ 0 };
	struct thread_policy policy;

	if (policy_resolve_io(vm->policy, &config->profiles, &policy, error))
		return -1;
	if (policy.none)
		return 0;
	needs->covers_io = true;
	if (policy_to_task(&policy, "", platform, &model, notes, error) ||
	    (!io && expect_io_threads(vm, &threads, error)))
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

static u32 placed_core(const struct placement *placement, const struct need *need)
{
	return core_list_get(member_is_io(need->member) ? &placement->io_cores : &placement->cores,
			     member_number(need->member));
}

/* Narrows or moves @job's window to @offset, if the policy allows that. */
static bool take_offset(const struct needs *needs, const struct need *need, u32 offset,
			struct ssm_job_spec *job)
{
	u32 deadline = needs->gang ? job->budget : job->deadline;
	u32 end = need->may_be_staggered ? need->task.period : job->offset + job->deadline;

	if (offset < job->offset || offset > end - deadline)
		return false;
	*job = (struct ssm_job_spec){ job->core, offset, deadline, job->budget };
	return true;
}

/* With @for_real it changes the needs. Returns false if the policy has changed since it was made. */
static bool follow_placement(const struct placement *placement, u64 slot_ns, struct needs *needs,
			     bool for_real)
{
	struct error too_fine;
	u32 offset = 0;

	if (placement->offset.given &&
	    duration_whole_slots(placement->offset, slot_ns, 0, &offset, &too_fine))
		return false;
	for_each_need(need, needs) {
		u32 core = placed_core(placement, need);
		struct ssm_job_spec job;

		if (need->table_task)
			continue;
		job = *need->task.jobs;
		if ((core != ANY_CORE && !cpus_has(&need->task.cores, core)) ||
		    (placement->offset.given && !member_is_io(need->member) &&
		     !take_offset(needs, need, offset, &job)))
			return false;
		if (!for_real)
			continue;
		*need->task.jobs = job;
		need->may_be_staggered &= !placement->offset.given;
		if (core != ANY_CORE) {
			need->task.cores = (struct cpus){ 0 };
			cpus_add(&need->task.cores, core);
		}
	}
	return true;
}

int needs_make(const struct vm *vm, const struct config *config, const struct platform *platform,
	       const struct io_threads *io, struct needs *needs, struct notes *notes,
	       struct error *error)
{
	const struct placement *placement = placements_find(&config->placements, vm->name);
	size_t nr_overrides = vm->policy ? vm->policy->nr_overrides : 0;

	*needs = (struct needs){ .each = allocate(vm->nr_vcpus + MAX_IO_THREADS,
						  sizeof(struct need)) };
	for (size_t i = 0; i < nr_overrides; i++) {
		if (vm->policy->overrides[i].vcpu >= vm->nr_vcpus)
			return invalid(error, "vcpu %u: the domain's vCPUs are 0 to %u",
				       vm->policy->overrides[i].vcpu, vm->nr_vcpus - 1);
	}
	for (u32 vcpu = 0; vm->policy && vcpu < vm->nr_vcpus; vcpu++) {
		if (vm->vcpus[vcpu].online &&
		    make_need(vm, vcpu, config, platform, needs, notes, error))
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
	if (vm->policy && add_needs_of_io(vm, config, platform, io, needs, notes, error))
		return located(error, "io");
	if (placement && !(follow_placement(placement, platform->slot_ns, needs, false) &&
			   follow_placement(placement, platform->slot_ns, needs, true)))
		notes_add(
			notes,
			"the 'placement' that the host's config has for '%s' does not suit its policy, and is ignored; run 'tt-vm size --write' again",
			vm->name);
	return 0;
}

/* By Hall's condition on the sets that are there, which is enough for pins as people write them. */
static bool can_be_apart(const struct packed_job *jobs, size_t count)
{
	struct cpus all = { 0 };

	for (size_t i = 0; i < count; i++) {
		size_t within = 0;

		for (size_t j = 0; j < count; j++) {
			struct cpus outside = cpus_without(&jobs[j].cores, &jobs[i].cores);

			within += !cpus_count(&outside);
		}
		if (within > cpus_count(&jobs[i].cores))
			return false;
		all = cpus_in_either(&all, &jobs[i].cores);
	}
	return cpus_count(&all) >= count;
}

static bool all_may_be_staggered(const struct needs *needs)
{
	for (const struct need *need = needs->each; need < needs->each + needs->nr_vcpus; need++) {
		if (!need->may_be_staggered || need->task.period != needs->each->task.period ||
		    need->task.jobs->deadline != needs->each->task.jobs->deadline)
			return false;
	}
	return needs->nr_vcpus;
}

static void keep_near_memory(struct packed_job *packed)
{
	struct cpus near = cpus_in_both(&packed->cores, &packed->task->near_memory);

	if (cpus_count(&near))
		packed->cores = near;
}

void needs_add_to_bundle(const struct needs *needs, bool is_choosy, bool staggers,
			 struct bundle *bundle)
{
	bool is_staggered = staggers && all_may_be_staggered(needs);
	size_t nr_vcpus = 0;
	u32 end;

	for_each_need(need, needs) {
		if (need->table_task)
			continue;
		bundle_add_task(bundle, &need->task);
		if (is_choosy)
			keep_near_memory(&bundle->jobs[bundle->count - 1]);
		nr_vcpus += !member_is_io(need->member);
	}
	if (needs->gang ||
	    (is_choosy && nr_vcpus <= MOST_SPREAD_VCPUS && can_be_apart(bundle->jobs, nr_vcpus)))
		bundle->nr_apart = nr_vcpus;
	if (!nr_vcpus || (!needs->gang && !is_staggered))
		return;
	end = is_staggered ? needs->each->task.period :
			     bundle->jobs->job.offset + bundle->jobs->job.deadline;
	for (size_t i = 0; needs->gang && i < nr_vcpus; i++)
		bundle->jobs[i].job.deadline = bundle->jobs[i].job.budget;
	bundle->nr_sliding = nr_vcpus;
	bundle->first_offset = bundle->jobs->job.offset;
	bundle->last_offset = end - bundle->jobs->job.deadline;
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

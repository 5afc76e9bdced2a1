// SPDX-License-Identifier: GPL-2.0-only
#include "processes/claim_tasks.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/text.h"
#include "host/host.h"

#define MILLICORES 1000
/* Of a millicore. A share that is a whole number of them may be a hair more as a double. */
#define ROUNDING 1e-9

static int resolve(const struct claim_request *request, u32 number, struct thread_policy *resolved,
		   struct error *error)
{
	const struct profiles *profiles = &host_config()->profiles;
	const struct policy *policy = request->program.policy;
	bool is_io = request->claimant == CLAIMANT_IO;

	if (policy_resolve_io(policy, profiles, resolved, error))
		return -1;
	if (!is_io && !resolved->none && !request->has_io)
		return invalid(
			error,
			"policy: it has 'io', but no time is claimed for that; in Kubernetes, add a request named 'io0'");
	if (!is_io && policy_resolve_vcpu(policy, number, profiles, resolved, error))
		return -1;
	if (resolved->none)
		return invalid(error, "policy: it gives %s",
			       is_io ? "the I/O threads no budget; add 'io' to it" :
				       "a vCPU no budget; claim fewer cores instead");
	if (resolved->task || policy->common.written[SETTING_KEEP])
		return invalid(error, "policy: a claim can have neither 'task' nor 'keep'");
	return 0;
}

static void make_label(const struct claim_request *request, u32 number, struct program_label *label)
{
	const struct program_request *program = &request->program;
	struct thread_choice *choice = &label->choice;

	text_copy(label->claim, sizeof(label->claim), request->id);
	label->bind_flags = SSM_BIND_KEEP_LABEL | program->bind_flags;
	if (request->claimant == CLAIMANT_PROGRAM) {
		*choice = program->nr_choices ?
				  program->choices[number] :
				  (struct thread_choice){ .kind = CHOICE_FIRST_THREAD };
		if (request->nr_cores > 1)
			snprintf(label->suffix, sizeof(label->suffix), ".%u", number + 1);
		return;
	}
	label->bind_flags |= SSM_BIND_IGNORE_YIELD;
	choice->kind = request->claimant == CLAIMANT_IO ? CHOICE_IO : CHOICE_NAME;
	if (choice->kind == CHOICE_NAME)
		snprintf(choice->pattern, sizeof(choice->pattern), "CPU %u/KVM", number);
	snprintf(label->suffix, sizeof(label->suffix), "/%s%u",
		 choice->kind == CHOICE_IO ? "io" : "vcpu", number);
}

static u32 millicores_of(const struct task *task)
{
	return (u32)(task_share(task) * MILLICORES + 1 - ROUNDING);
}

/* Says if hosts with the shortest slots would find it paid for. */
static bool is_covered_elsewhere(struct thread_policy policy, const struct platform *platform,
				 u32 millicores)
{
	struct platform finest = platform_with_shortest_slots(platform);
	struct task task CLEANUP(task_release) = { 0 };
	struct error nowhere;

	return !policy_to_task(&policy, "", &finest, &task, NULL, &nowhere) &&
	       millicores_of(&task) <= millicores;
}

static int make_task(const struct claim_request *request, u32 number,
		     const struct platform *platform, struct claim_tasks *tasks,
		     struct notes *notes, struct error *error)
{
	struct task *task = &tasks->each[number];
	u32 core = request->cores[number], millicores = request->millicores[number];
	struct thread_policy policy;

	if (resolve(request, number, &policy, error))
		return -1;
	if (!cpus_has(&platform->cores, core))
		return refused(error, "core %u is no TT core of this host", core);
	if (cpus_count(&policy.cores) && !cpus_has(&policy.cores, core))
		return refused(error, "cores: the policy does not allow core %u", core);
	policy.cores = (struct cpus){ 0 };
	cpus_add(&policy.cores, core);
	if (policy_to_task(&policy, request->program.name, platform, task, notes, error)) {
		error->status = error->needs_shorter_slots ? STATUS_REFUSED : error->status;
		return -1;
	}
	tasks->gang |= policy.gang;
	if (!millicores || millicores_of(task) <= millicores)
		return 0;
	error_set(error,
		  is_covered_elsewhere(policy, platform, millicores) ? STATUS_REFUSED :
								       STATUS_INVALID,
		  "millicores: the policy needs %u for a thread, but the claim asks for only %u",
		  millicores_of(task), millicores);
	return -1;
}

static int check_gang(const struct claim_request *request, const struct claim_tasks *tasks,
		      struct error *error)
{
	struct cpus cores = { 0 };

	if (request->program.policy->nr_overrides)
		return invalid(
			error,
			"the vCPUs of a gang must all have the same timing, so it takes no 'vcpus'");
	for (size_t i = 0; i < tasks->count; i++) {
		if (cpus_has(&cores, request->cores[i]))
			return invalid(
				error,
				"gang: its threads need different cores, but two were given core %u; in Kubernetes, add the constraint 'distinctAttribute: slots.tt-vm/core'",
				request->cores[i]);
		cpus_add(&cores, request->cores[i]);
	}
	return 0;
}

static int check_counts(const struct claim_request *request, struct error *error)
{
	const struct policy *policy = request->program.policy;
	size_t nr_threads = request->program.nr_choices ?: 1;

	if (request->claimant == CLAIMANT_PROGRAM && nr_threads != request->nr_cores)
		return invalid(
			error,
			"the number of threads is %zu, but that of cores is %zu; ask for one core for each thread",
			nr_threads, request->nr_cores);
	if (request->claimant != CLAIMANT_PROGRAM && request->program.nr_choices)
		return invalid(error,
			       "a VM's threads are found by themselves, so they cannot be chosen");
	if (request->claimant == CLAIMANT_PROGRAM &&
	    (policy->has_io || policy->has_overrides || policy->common.written[SETTING_GANG]))
		return invalid(
			error,
			"policy: 'vcpus', 'gang' and 'io' are for VMs; in Kubernetes, name a VM's requests 'vcpu0', 'vcpu1' and so on");
	for (size_t i = 0; request->claimant == CLAIMANT_VCPUS && i < policy->nr_overrides; i++) {
		if (policy->overrides[i].vcpu >= request->nr_cores)
			return invalid(error, "vcpu %u: the claim's vCPUs are 0 to %zu",
				       policy->overrides[i].vcpu, request->nr_cores - 1);
	}
	return 0;
}

int claim_tasks_make(const struct claim_request *request, const struct platform *platform,
		     struct claim_tasks *tasks, struct notes *notes, struct error *error)
{
	tasks->count = request->nr_cores;
	tasks->each = allocate(tasks->count, sizeof(*tasks->each));
	tasks->labels = allocate(tasks->count, sizeof(*tasks->labels));
	if (check_counts(request, error))
		return -1;
	for (u32 i = 0; i < tasks->count; i++) {
		if (make_task(request, i, platform, tasks, notes, error))
			return -1;
		make_label(request, i, &tasks->labels[i]);
	}
	return tasks->gang ? check_gang(request, tasks, error) : 0;
}

void claim_tasks_release(struct claim_tasks *tasks)
{
	for (size_t i = 0; i < tasks->count; i++)
		task_release(&tasks->each[i]);
	free(tasks->each);
	free(tasks->labels);
}

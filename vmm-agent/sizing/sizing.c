// SPDX-License-Identifier: GPL-2.0-only
#include "sizing/sizing.h"

#include <stdlib.h>
#include <string.h>

static void forget_attempt(struct sizing *sizing)
{
	for (size_t i = 0; sizing->needs && i < sizing->plant->vms.count; i++)
		needs_release(&sizing->needs[i]);
	free(sizing->needs);
	sizing->needs = NULL;
	packing_release(&sizing->packing);
}

void sizing_release(struct sizing *sizing)
{
	forget_attempt(sizing);
	free(sizing->reason);
}

static struct cpus cpus_near(const struct plant *plant, const struct cpus *nodes)
{
	struct cpus near = { 0 };

	for_each_cpu(node, nodes) {
		if (node < plant->nr_nodes)
			near = cpus_in_either(&near, &plant->nodes[node]);
	}
	return near;
}

static bool has_table_task(const struct plant *plant, const char *name)
{
	for (size_t i = 0; i < plant->nr_workloads; i++) {
		for (size_t j = 0; j < plant->workloads[i].nr_tasks; j++) {
			if (!strcmp(plant->workloads[i].tasks[j].name, name))
				return true;
		}
	}
	return false;
}

static int add_vm(struct sizing *sizing, const struct vm *vm, struct needs *needs, bool minds_nodes,
		  struct notes *notes, struct error *error)
{
	const struct plant *plant = sizing->plant;
	struct bundle *bundle;
	NOTES(own);

	if (needs_make(vm, &plant->config, &sizing->platform, NULL, needs, &own, error))
		return -1;
	for (size_t i = 0; i < own.count; i++)
		notes_add(notes, "domain '%s': %s", vm->name, own.each[i]);
	for_each_need(need, needs) {
		const struct cpus *nodes = vm_nodes_of(vm, need->member);

		if (need->table_task && !has_table_task(plant, need->table_task))
			return invalid(
				error,
				"task: no workload has one named '%.80s'; give the table's file too",
				need->table_task);
		if (cpus_count(nodes) && !plant->nr_nodes)
			notes_add(
				notes,
				"some VMs have <numatune>, which counts only with the hosts' nodes; give them with --numa");
		if (minds_nodes)
			need->task.near_memory = cpus_near(plant, nodes);
	}
	bundle = packing_add(&sizing->packing, vm->name, BUNDLE_IS_NEW);
	needs_add_to_bundle(needs, true, sizing->staggers, bundle);
	return 0;
}

static int add_everything(struct sizing *sizing, bool minds_nodes, struct notes *notes,
			  struct error *error)
{
	const struct plant *plant = sizing->plant;
	size_t nr_jobs = 0;

	forget_attempt(sizing);
	sizing->needs = allocate(plant->vms.count, sizeof(*sizing->needs));
	sizing->packing = (struct packing){ &sizing->platform, .nr_hosts = sizing->nr_hosts };
	for (size_t i = 0; i < plant->vms.count; i++) {
		if (add_vm(sizing, &plant->vms.each[i].vm, &sizing->needs[i], minds_nodes, notes,
			   error))
			return located(error, "domain '%s'", plant->vms.each[i].vm.name);
	}
	for (size_t i = 0; i < plant->nr_workloads; i++) {
		for (size_t j = 0; j < plant->workloads[i].nr_tasks; j++) {
			const struct task *task = &plant->workloads[i].tasks[j];
			struct bundle *bundle =
				packing_add(&sizing->packing, task->name, BUNDLE_IS_NEW);

			bundle->group = (u32)i + 1;
			bundle_add_task(bundle, task);
		}
	}
	for_each_bundle(bundle, &sizing->packing)
		nr_jobs += bundle->count;
	if (nr_jobs > MAX_PACKED_JOBS)
		return invalid(error,
			       "there are %zu threads and jobs to place, and the limit is %d",
			       nr_jobs, MAX_PACKED_JOBS);
	return 0;
}

static bool is_near_memory_a_limit(const struct sizing *sizing)
{
	for_each_bundle(bundle, &sizing->packing) {
		for (size_t i = 0; i < bundle->count; i++) {
			if (memcmp(&bundle->jobs[i].cores, &bundle->jobs[i].task->cores,
				   sizeof(struct cpus)) != 0 &&
			    cpus_count(&bundle->jobs[i].task->near_memory))
				return true;
		}
	}
	return false;
}

/* CPU 0 is left to the host, and new numbers come after those that there are. */
static void add_cores(struct platform *platform)
{
	u32 next = 1;

	for_each_cpu(cpu, &platform->cores)
		next = cpu + 1;
	for (u32 count = cpus_count(&platform->cores); count < SSM_MAX_CORES && next < SSM_MAX_CPUS;
	     count++)
		cpus_add(&platform->cores, next++);
}

static char *find_reason(const struct sizing *sizing)
{
	for_each_bundle(bundle, &sizing->packing) {
		struct packing alone = { &sizing->platform, 1, 1, .bundles = bundle };

		if (!pack_on_fewest_cores(&alone, SIZING_EFFORT / 1000) && alone.is_proven)
			return format_text(
				"'%s' does not fit even on a host of its own, beside the housekeeping",
				bundle->name);
	}
	return copy_text(
		sizing->packing.is_proven ?
			"more cores would not help, because the pins and the 'cores' of some clash" :
			"no placement was found even with more cores");
}

static void note_shared_cores(const struct sizing *sizing, struct notes *notes)
{
	size_t nr_crowded = 0;

	for (size_t i = 0; sizing->packing.bundles && i < sizing->plant->vms.count; i++) {
		const struct bundle *bundle = &sizing->packing.bundles[i];
		const struct needs *needs = &sizing->needs[i];

		if (needs->nr_vcpus > 1 && !bundle->nr_apart && !needs->each->table_task)
			notes_add(
				notes,
				"domain '%s' may use fewer cores than it has vCPUs, so some of them share one",
				bundle->name);
		nr_crowded += needs->nr_vcpus && needs->each->may_be_staggered &&
			      bundle->first_offset == bundle->last_offset;
	}
	if (nr_crowded > 1 && !sizing->staggers)
		notes_add(
			notes,
			"%zu VMs have a short deadline and no offset, so their windows all begin together; --stagger chooses offsets for them, which may need fewer cores",
			nr_crowded);
}

int sizing_work_out(struct sizing *sizing, struct notes *notes, struct error *error)
{
	bool has_cores = cpus_count(&sizing->plant->config.platform.cores);

	sizing->platform = sizing->plant->config.platform;
	if (!has_cores)
		add_cores(&sizing->platform);
	if (add_everything(sizing, true, notes, error))
		return -1;
	sizing->fits = pack_on_fewest_cores(&sizing->packing, SIZING_EFFORT);
	if (!sizing->fits && is_near_memory_a_limit(sizing) &&
	    !add_everything(sizing, false, NULL, error)) {
		sizing->fits = pack_on_fewest_cores(&sizing->packing, SIZING_EFFORT / 2);
		if (sizing->fits)
			notes_add(
				notes,
				"it fits only with some VMs on another NUMA node than their memory, where they get less done");
	}
	sizing->is_sure = sizing->fits || sizing->packing.is_proven;
	sizing->is_placed = sizing->fits;
	if (!sizing->fits && has_cores) {
		add_cores(&sizing->platform);
		sizing->is_placed = !add_everything(sizing, false, NULL, error) &&
				    pack_on_fewest_cores(&sizing->packing, SIZING_EFFORT / 2);
	}
	if (sizing->is_placed)
		note_shared_cores(sizing, notes);
	else
		sizing->reason = find_reason(sizing);
	return 0;
}

struct cpus sizing_cores_of(const struct sizing *sizing, u32 host)
{
	struct cpus cores = { 0 };

	for_each_bundle(bundle, &sizing->packing) {
		for (size_t i = 0; bundle->host == host && i < bundle->count; i++)
			cpus_add(&cores, bundle->jobs[i].job.core);
	}
	return cores;
}

double sizing_share_of(const struct sizing *sizing, u32 host, u32 core)
{
	const struct platform *platform = &sizing->platform;
	double share = platform->housekeeping_budget ? (double)platform->housekeeping_budget /
							       platform->housekeeping_period :
						       0;

	for_each_bundle(bundle, &sizing->packing) {
		for (size_t i = 0; bundle->host == host && i < bundle->count; i++) {
			if (bundle->jobs[i].job.core == core)
				share += task_share_of(bundle->jobs[i].task,
						       bundle->jobs[i].job.budget);
		}
	}
	return share;
}

u32 sizing_hosts_in_use(const struct sizing *sizing)
{
	u32 count = 0;

	for_each_bundle(bundle, &sizing->packing)
		count = (u32)ssm_max(count, bundle->count ? bundle->host + 1 : 0);
	return count;
}

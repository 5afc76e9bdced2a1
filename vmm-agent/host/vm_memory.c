// SPDX-License-Identifier: GPL-2.0-only
#include "host/vm_memory.h"

#include "host/owner.h"
#include "model/numa.h"

void vm_memory_observe(struct vm *vm)
{
	struct cpus all = numa_nodes();

	if (!vm->pid || cpus_count(&vm->nodes) || cpus_count(&all) < 2)
		return;
	for (u32 id = 0; id < vm->nr_vcpus; id++) {
		if (cpus_count(&vm->vcpus[id].nodes))
			return;
	}
	vm->nodes = numa_nodes_of_process(vm->pid);
	vm->nodes_are_observed = true;
}

static const struct cpus *nodes_of(const struct vm *vm, u32 member)
{
	return !member_is_io(member) && cpus_count(&vm->vcpus[member].nodes) ?
		       &vm->vcpus[member].nodes :
		       &vm->nodes;
}

struct cpus vm_memory_near_cpus(const struct vm *vm, u32 member)
{
	return numa_cpus_of(nodes_of(vm, member));
}

bool vm_memory_note_distance(const struct vm *vm, u32 member, u32 core, json_object *report)
{
	struct cpus near = vm_memory_near_cpus(vm, member);
	char *nodes AUTO_FREE = NULL;

	if (!cpus_count(&near) || cpus_has(&near, core))
		return false;
	nodes = cpus_text(nodes_of(vm, member));
	json_note(
		report,
		"%s %u has its slots on core %u, but its memory is on another NUMA node, %s, so it gets less done in them; free a TT core on that node, or move the memory with <numatune>",
		member_kind(member), member_number(member), core, nodes);
	return true;
}

void vm_memory_note_settings(const struct vm *vm, json_object *report)
{
	if (vm->nodes_are_observed && cpus_count(&vm->nodes) > 1)
		json_note(
			report,
			"this VM's memory is spread over several NUMA nodes, so no core is near all of it; keep it on one with <numatune>");
	if (vm->memory_is_unlocked)
		json_note(
			report,
			"this VM's memory is not locked, so a vCPU can spend its slots waiting for a page; add <memoryBacking><locked/></memoryBacking> to its definition");
}

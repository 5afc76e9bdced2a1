// SPDX-License-Identifier: GPL-2.0-only
#include "vms/memory.h"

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

struct cpus vm_memory_near_cpus(const struct vm *vm, u32 member)
{
	return numa_cpus_of(vm_nodes_of(vm, member));
}

bool vm_memory_is_far(const struct vm *vm, u32 member, u32 core)
{
	struct cpus near = vm_memory_near_cpus(vm, member);

	return cpus_count(&near) && !cpus_has(&near, core);
}

void vm_memory_note_distance(const struct vm *vm, u32 member, u32 core, struct notes *notes)
{
	char *nodes AUTO_FREE = cpus_text(vm_nodes_of(vm, member));

	notes_add(
		notes,
		"%s %u has its slots on core %u, but its memory is on another NUMA node, %s, so it gets less done in them; free a TT core on that node, or move the memory with <numatune>",
		member_kind(member), member_number(member), core, nodes);
}

void vm_memory_note_settings(const struct vm *vm, struct notes *notes)
{
	if (vm->nodes_are_observed && cpus_count(&vm->nodes) > 1)
		notes_add(
			notes,
			"this VM's memory is spread over several NUMA nodes, so no core is near all of it; keep it on one with <numatune>");
	if (vm->memory_is_unlocked)
		notes_add(
			notes,
			"this VM's memory is not locked, so a vCPU can spend its slots waiting for a page; add <memoryBacking><locked/></memoryBacking> to its definition");
}

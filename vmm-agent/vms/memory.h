/* SPDX-License-Identifier: GPL-2.0-only */
/* Where a VM's memory is, and whether it stays there. Slots alone make neither fast. */
#ifndef VMS_MEMORY_H
#define VMS_MEMORY_H

#include "model/vm.h"

/* For a running VM without <numatune> on a host of several nodes, finds the nodes that it uses. */
void vm_memory_observe(struct vm *vm);
/* The CPUs beside the memory of @member, as in vm.h. Empty if nothing is known of it. */
struct cpus vm_memory_near_cpus(const struct vm *vm, u32 member);
bool vm_memory_is_far(const struct vm *vm, u32 member, u32 core);
/* For a member that is. */
void vm_memory_note_distance(const struct vm *vm, u32 member, u32 core, struct notes *notes);
/* Notes what the domain's XML should say about its memory, and does not. */
void vm_memory_note_settings(const struct vm *vm, struct notes *notes);

#endif /* VMS_MEMORY_H */

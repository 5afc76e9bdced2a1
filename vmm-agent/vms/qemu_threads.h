/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps a VM's ordinary threads off the TT cores, where they would starve. */
#ifndef VMS_QEMU_THREADS_H
#define VMS_QEMU_THREADS_H

#include "model/vm.h"

/*
 * All of QEMU's but the bound ones, and best-effort vCPUs that are pinned there. They
 * go to the host's housekeeping CPUs, since any other isolated CPU is somebody else's.
 */
int qemu_threads_confine(const struct vm *vm, const struct cpus *cores, struct error *error);
/* A quick look at the main thread of the QEMU that @vcpu belongs to: may it run on @cores? */
bool qemu_threads_are_astray(pid_t vcpu, const struct cpus *cores);
/* The kernel thread that delivers the guest's PIT interrupts. */
void qemu_threads_confine_timer(const struct vm *vm, const struct cpus *cores);

#endif /* VMS_QEMU_THREADS_H */

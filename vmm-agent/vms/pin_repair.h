/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * libvirt pins a thread in two steps: its cpuset, and then its affinity. SCHED_TT refuses the second
 * for a bound thread, and libvirt then leaves the first as it is.
 */
#ifndef VMS_PIN_REPAIR_H
#define VMS_PIN_REPAIR_H

#include "device/device.h"
#include "model/vm.h"

/* Gives each bound thread of @vm whose cpuset shuts its core out the cpuset that its XML has. */
void pins_repair(const struct vm *vm, const struct schedule *schedule);

#endif /* VMS_PIN_REPAIR_H */

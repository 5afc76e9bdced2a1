/* SPDX-License-Identifier: GPL-2.0-only */
/* The threads that carry a VM's packets and disk requests: vhost workers and QEMU's I/O threads. */
#ifndef VMS_IO_THREADS_H
#define VMS_IO_THREADS_H

#include "device/device.h"
#include "plan/needs.h"

/* As needs_make(), with the I/O threads that a running @vm really has. */
int needs_make_on_host(const struct vm *vm, const struct config *config,
		       const struct schedule *schedule, struct needs *needs, struct notes *notes,
		       struct error *error);

#endif /* VMS_IO_THREADS_H */

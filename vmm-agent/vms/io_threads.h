/* SPDX-License-Identifier: GPL-2.0-only */
/* The threads that carry a VM's packets and disk requests: vhost workers and QEMU's I/O threads. */
#ifndef VMS_IO_THREADS_H
#define VMS_IO_THREADS_H

#include "device/device.h"
#include "model/vm.h"

/* By the number in the task's name, "NAME/ioN". A thread keeps its number while it is bound. */
struct io_threads {
	struct {
		bool exists;
		pid_t tid; /* 0 until the VM runs */
	} each[MAX_IO_THREADS];
};

/* Those that @vm has or, before it runs, those that its devices will need. */
int io_threads_find(const struct vm *vm, const struct schedule *schedule,
		    struct io_threads *threads, struct error *error);

#endif /* VMS_IO_THREADS_H */

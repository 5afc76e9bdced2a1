/* SPDX-License-Identifier: GPL-2.0-only */
/* What /proc says of a thread. */
#ifndef BASE_PROCESS_H
#define BASE_PROCESS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct thread_status {
	char name[64];
	bool is_kernel;
	bool is_runnable;
	bool is_exiting;
	uint64_t cpu_time_ns;
	uint64_t started_ns; /* on CLOCK_BOOTTIME, rounded down to a tick */
	uint32_t cpu;
	int policy;
	int priority; /* with any that it has inherited */
};

/* From /proc. Returns false if the thread is gone. */
bool thread_read_status(pid_t tid, struct thread_status *status);

#endif /* BASE_PROCESS_H */

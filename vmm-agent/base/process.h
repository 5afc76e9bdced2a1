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
	int real_time_priority; /* its own; 0 unless it is SCHED_FIFO or SCHED_RR */
	int priority; /* with any that it has inherited */
};

/* From /proc. Returns false if the thread is gone. */
bool thread_read_status(pid_t tid, struct thread_status *status);
/* To the nanosecond, as of its last switch or tick. 0 if the thread is gone. */
uint64_t thread_run_time_ns(pid_t tid);
/* How often it has been switched to. 0 if the thread is gone. */
uint64_t thread_turns(pid_t tid);

#define MAX_FAMILY_THREADS 4096

/* Up to MAX_FAMILY_THREADS of the threads of @pid's process and of all its descendants. */
pid_t *process_family_threads(pid_t pid, size_t *count);

#endif /* BASE_PROCESS_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What /proc says of a thread. */
#ifndef BASE_PROCESS_H
#define BASE_PROCESS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "base/memory.h"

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

/*
 * Unlike thread_read_status(), these and all below never wait for the thread's signal lock, which
 * whoever signals it can hold for long. The second sets only the name and the real-time priority.
 */
bool thread_is_alive(pid_t tid);
bool thread_read_name_and_priority(pid_t tid, struct thread_status *status);

/* The process that @tid is a thread of, or 0 if it is gone. */
pid_t thread_process(pid_t tid);

/* Of any one program, more are not looked at. */
#define MAX_PROGRAM_THREADS 4096

struct pids {
	size_t count;
	pid_t *each;
};

#define PIDS(name) struct pids name CLEANUP(pids_release) = { 0 }

/* These add nothing past MAX_PROGRAM_THREADS. */
void pids_add(struct pids *pids, pid_t pid);
void pids_add_threads(struct pids *pids, pid_t process);
void pids_add_children(struct pids *pids, pid_t process);
bool pids_has(const struct pids *pids, pid_t pid);
void pids_release(struct pids *pids);

#endif /* BASE_PROCESS_H */

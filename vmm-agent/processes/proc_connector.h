/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Linux's process events connector, which tells of each fork, exec, renaming and exit on the host.
 * A kernel may lack it, and it is silent in a container. The caller serialises these calls.
 */
#ifndef PROCESSES_PROC_CONNECTOR_H
#define PROCESSES_PROC_CONNECTOR_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

enum process_change {
	PROCESS_FORKED,
	PROCESS_EXECUTED,
	THREAD_STARTED,
	THREAD_RENAMED,
	THREAD_EXITED,
	NEWS_WAS_LOST, /* about no process */
};

struct process_news {
	enum process_change change;
	pid_t process;
	pid_t tid;
	pid_t parent; /* of one that is forked */
	uint32_t exit_code;
	uint64_t at_ns; /* on CLOCK_MONOTONIC */
};

/* The socket to wait on, or -1. */
int proc_connector_open(void);
/* Every fork on the host costs a little more while anybody listens. */
void proc_connector_listen(bool listens);
/* Has Linux answered since then? */
bool proc_connector_is_heard(void);
/* Does not wait. */
bool proc_connector_read(struct process_news *news);

#endif /* PROCESSES_PROC_CONNECTOR_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The label that the kernel keeps on a program's task, so that it outlasts the agent:
 * "program PID START FLAGS KIND CORES PATTERN". It names the program by its first process, and
 * says which thread of it the task is for, and to which cores the task may be moved.
 *
 * The task of a claim outlasts its programs. It has "claim ID .SUFFIX " in front of that label, and
 * its PID is 0 between two programs.
 */
#ifndef HOST_PROGRAM_LABEL_H
#define HOST_PROGRAM_LABEL_H

#include "device/device.h"

#define MAX_CHOSEN_THREADS 256
#define PATTERN_LIMIT 64
#define CLAIM_ID_LIMIT 80

/* The values are in the labels. */
enum choice_kind {
	CHOICE_ONE_THREAD, /* that very thread, which is not its process's first */
	CHOICE_FIRST_THREAD, /* of the program's main process, which changes if it daemonizes */
	CHOICE_REAL_TIME, /* one that has asked for SCHED_FIFO or SCHED_RR */
	CHOICE_NAME,
	CHOICE_IO, /* a vhost worker or an I/O thread of QEMU */
};

struct thread_choice {
	enum choice_kind kind;
	char pattern[PATTERN_LIMIT + 1];
};

struct program_label {
	pid_t pid;
	u64 started_ns;
	u32 bind_flags;
	struct thread_choice choice;
	bool may_move;
	struct cpus cores; /* empty for any */
	char claim[CLAIM_ID_LIMIT + 1]; /* empty if the task is no claim's */
	char suffix[16]; /* of a claim's task: what follows the program's name in its own */
};

static inline bool choice_is_searched_for(const struct thread_choice *choice)
{
	return choice->kind >= CHOICE_REAL_TIME;
}

int choice_by_name(const char *pattern, struct thread_choice *choice, struct error *error);

/* False if it is no program's. */
bool program_label_read(const struct ssm_ioc_binding *binding, struct program_label *label);
/* With no thread if @tid is 0. */
struct ssm_ioc_binding program_binding(const struct program_label *label, pid_t tid);
/* Such as "a thread of process 812 named 'scan'". NULL if the task waits for none. */
char *program_awaited_thread(const struct ssm_ioc_binding *binding);

#endif /* HOST_PROGRAM_LABEL_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What the agent remembers of a program that has tasks. All of it is under programs.c's lock. */
#ifndef PROCESSES_PROGRAM_H
#define PROCESSES_PROGRAM_H

#include <sys/queue.h>

#include "base/clock.h"
#include "processes/family.h"
#include "host/program_label.h"

#define SOONEST_LOOK_NS (10 * NS_PER_MS)

struct program_task {
	char *name; /* since a realignment changes the ID */
	struct program_label label;
	const struct admitted *admitted; /* during a look or a sweep; NULL once it has ended */
	pid_t tid; /* the last thread that it has had, or 0 */
	/* Times are on CLOCK_BOOTTIME. */
	u64 idle_since_ns; /* 0 while it has a thread */
	pid_t candidate;
	u64 candidate_since_ns;
	pid_t unbindable;
	bool is_told; /* that its slots are unused */
	u64 ended_ns;
};

struct program {
	LIST_ENTRY(program) link;
	struct family family;
	size_t nr_tasks;
	struct program_task *tasks;
	u64 stirred_ns; /* when it last started or renamed a thread */
	u64 due_ns; /* of the next look; SSM_NEVER if only news can bring one */
	char *warning; /* of threads that stay on the TT cores, or NULL */
	bool has_told_of_moving;
};

#define for_each_program_task(task, program)               \
	for (struct program_task *task = (program)->tasks; \
	     (task) && (task) < (program)->tasks + (program)->nr_tasks; (task)++)

/* thread_search.c */
/* Notes that the kernel has @tid bound to @task. */
void program_task_has_thread(struct program *program, struct program_task *task, pid_t tid);
/* For a task without a thread, once the family is up to date. Says if it has changed the schedule. */
bool program_end_or_hand_on(struct program *program, struct program_task *task,
			    const struct schedule *schedule);
/* Binds the threads that have appeared, and sets *@has_bound then. Returns how soon to look again. */
u64 program_search(struct program *program, const struct schedule *schedule, bool *has_bound);
/* For a task that has ended. Says so if its program goes on without it. */
void program_tell_of_loss(const struct program *program, const struct program_task *task);

/* other_threads.c. Keeps those without slots off the TT cores, and says if there are any. */
bool program_confine(struct program *program, const struct schedule *schedule);

#endif /* PROCESSES_PROGRAM_H */

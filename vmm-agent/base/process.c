// SPDX-License-Identifier: GPL-2.0-only
#include "base/process.h"

#include <errno.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"

/* As proc(5) numbers them. */
enum field {
	STATE = 3,
	FLAGS = 9,
	USER_TIME = 14,
	SYSTEM_TIME = 15,
	PRIORITY = 18,
	START_TIME = 22,
	PROCESSOR = 39,
	REAL_TIME_PRIORITY = 40,
	POLICY = 41,
};

#define EXITING_FLAG 0x4
#define KERNEL_THREAD_FLAG 0x200000

bool thread_read_status(pid_t tid, struct thread_status *status)
{
	char *path AUTO_FREE = format_text("/proc/%d/task/%d/stat", tid, tid);
	char *text AUTO_FREE = read_file(path);
	/* The name may hold anything, brackets too. */
	char *name = text ? strchr(text, '(') : NULL, *rest = name ? strrchr(name, ')') : NULL;
	uint64_t tick_ns = NS_PER_SECOND / (uint64_t)sysconf(_SC_CLK_TCK);
	uint64_t fields[POLICY + 1] = { 0 };

	if (!rest || !rest[1])
		return false;
	snprintf(status->name, sizeof(status->name), "%.*s", (int)(rest - name - 1), name + 1);
	rest += 2;
	status->is_runnable = *rest == 'R';
	for (int field = STATE; field <= POLICY && rest; field++)
		fields[field] = strtoull(strsep(&rest, " "), NULL, 10);
	status->is_kernel = fields[FLAGS] & KERNEL_THREAD_FLAG;
	status->is_exiting = fields[FLAGS] & EXITING_FLAG;
	status->priority = (int)fields[PRIORITY];
	status->cpu_time_ns = (fields[USER_TIME] + fields[SYSTEM_TIME]) * tick_ns;
	status->started_ns = fields[START_TIME] * tick_ns;
	status->cpu = (uint32_t)fields[PROCESSOR];
	status->policy = (int)fields[POLICY];
	status->real_time_priority = (int)fields[REAL_TIME_PRIORITY];
	return true;
}

uint64_t thread_run_time_ns(pid_t tid)
{
	char *path AUTO_FREE = format_text("/proc/%d/task/%d/schedstat", tid, tid);
	char *text AUTO_FREE = read_file(path);

	return text ? strtoull(text, NULL, 10) : 0;
}

uint64_t thread_turns(pid_t tid)
{
	char *path AUTO_FREE = format_text("/proc/%d/task/%d/schedstat", tid, tid);
	char *text AUTO_FREE = read_file(path);
	const char *last = text ? strrchr(text, ' ') : NULL;

	return last ? strtoull(last, NULL, 10) : 0;
}

/* An exiting thread gives its namespaces up before anybody can wait for it. */
bool thread_is_alive(pid_t tid)
{
	char *path AUTO_FREE = format_text("/proc/%d/task/%d/ns/mnt", tid, tid), target[32];

	return readlink(path, target, sizeof(target)) >= 0 || errno == EACCES;
}

bool thread_read_name_and_priority(pid_t tid, struct thread_status *status)
{
	char *path AUTO_FREE = format_text("/proc/%d/task/%d/comm", tid, tid);
	char *name AUTO_FREE = read_file(path);
	struct sched_param parameters;

	if (!name || sched_getparam(tid, &parameters) || !thread_is_alive(tid))
		return false;
	snprintf(status->name, sizeof(status->name), "%s", name);
	status->real_time_priority = parameters.sched_priority;
	return true;
}

pid_t thread_process(pid_t tid)
{
	char *path AUTO_FREE = format_text("/proc/%d/task", tid);
	DIR *folder CLEANUP(close_folder) = opendir(path);
	pid_t first = next_number(folder);

	return first > 0 ? first : 0;
}

void pids_add(struct pids *pids, pid_t pid)
{
	if (pids->count == MAX_PROGRAM_THREADS)
		return;
	pids->each = grow(pids->each, pids->count, sizeof(*pids->each));
	pids->each[pids->count++] = pid;
}

void pids_add_threads(struct pids *pids, pid_t process)
{
	char *path AUTO_FREE = format_text("/proc/%d/task", process);
	DIR *folder CLEANUP(close_folder) = opendir(path);

	for (pid_t tid = next_number(folder); tid > 0 && pids->count < MAX_PROGRAM_THREADS;
	     tid = next_number(folder))
		pids_add(pids, tid);
}

void pids_add_children(struct pids *pids, pid_t process)
{
	PIDS(threads);

	pids_add_threads(&threads, process);
	for (size_t i = 0; i < threads.count; i++) {
		char *path AUTO_FREE =
			format_text("/proc/%d/task/%d/children", process, threads.each[i]);
		char *children AUTO_FREE = read_file(path), *rest = children;

		while (rest && *rest)
			pids_add(pids, (pid_t)strtol(strsep(&rest, " "), NULL, 10));
	}
}

bool pids_has(const struct pids *pids, pid_t pid)
{
	for (size_t i = 0; i < pids->count; i++) {
		if (pids->each[i] == pid)
			return true;
	}
	return false;
}

void pids_release(struct pids *pids)
{
	free(pids->each);
	*pids = (struct pids){ 0 };
}

// SPDX-License-Identifier: GPL-2.0-only
#include "base/process.h"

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

static void add_threads_of(pid_t pid, pid_t *tids, size_t *count)
{
	char *path AUTO_FREE = format_text("/proc/%d/task", pid);
	DIR *folder CLEANUP(close_folder) = opendir(path);

	for (pid_t tid = next_number(folder); tid > 0 && *count < MAX_FAMILY_THREADS;
	     tid = next_number(folder))
		tids[(*count)++] = tid;
}

pid_t *process_family_threads(pid_t pid, size_t *count)
{
	pid_t *tids = allocate(MAX_FAMILY_THREADS, sizeof(*tids));

	*count = 0;
	add_threads_of(pid, tids, count);
	for (size_t i = 0; i < *count && *count < MAX_FAMILY_THREADS; i++) {
		char *path AUTO_FREE = format_text("/proc/%d/task/%d/children", tids[i], tids[i]);
		char *children AUTO_FREE = read_file(path), *rest = children;

		while (rest && *rest)
			add_threads_of((pid_t)strtol(strsep(&rest, " "), NULL, 10), tids, count);
	}
	return tids;
}

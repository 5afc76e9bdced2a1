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
	return true;
}

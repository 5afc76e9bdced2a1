// SPDX-License-Identifier: GPL-2.0-only
/*
 * own-settings STEP...: changes its own scheduling as a real-time program would, prints each
 * step's errno, and then sleeps. The steps are fifo=PRIORITY, priority=PRIORITY, cpu=CPU, deadline,
 * and try, which takes a priority and then puts back what it had read.
 */
#include <errno.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int become_deadline_thread(void)
{
	/* A struct sched_attr: the size and policy, the flags, the priority, and three times. */
	uint64_t attr[] = { 48 | (uint64_t)SCHED_DEADLINE << 32, 0, 0, 1000000, 9000000, 9000000 };

	return (int)syscall(SYS_sched_setattr, 0, attr, 0);
}

static int try_a_priority(void)
{
	int policy = sched_getscheduler(0);
	struct sched_param former;

	return sched_getparam(0, &former) ||
	       sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 1 }) ||
	       sched_setscheduler(0, policy, &former);
}

static int take_step(const char *step)
{
	const char *value = strchr(step, '=');
	struct sched_param number = { value ? (int)strtol(value + 1, NULL, 10) : 0 };
	cpu_set_t cpus = { 0 };

	if (strstr(step, "fifo="))
		return sched_setscheduler(0, SCHED_FIFO, &number);
	if (strstr(step, "priority="))
		return sched_setparam(0, &number);
	if (!strstr(step, "cpu="))
		return strcmp(step, "try") ? become_deadline_thread() : try_a_priority();
	CPU_SET((size_t)number.sched_priority, &cpus);
	return sched_setaffinity(0, sizeof(cpus), &cpus);
}

int main(int argc, char **argv)
{
	for (int i = 1; i < argc; i++)
		dprintf(STDOUT_FILENO, "%s\n", take_step(argv[i]) ? strerrorname_np(errno) : "OK");
	return pause();
}

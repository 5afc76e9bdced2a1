// SPDX-License-Identifier: GPL-2.0-only
/*
 * outrank WAY CORE: an admitted program that makes system calls of many milliseconds, and tries
 * one way to go on with them in the turns of whoever has that core.
 */
#include <pthread.h>
#include <sched.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define ELSEWHERE 1
#define TOP_PRIORITY 99

static char long_call_bytes[2 << 20];
static pthread_mutex_t lock;
static int core;

/* A newer C library would answer getrandom() without a system call. */
static void long_call(void)
{
	if (syscall(SYS_getrandom, long_call_bytes, sizeof(long_call_bytes), 0) < 0)
		exit(1);
}

static void raise_to_top(pid_t tid)
{
	if (sched_setscheduler(tid, SCHED_FIFO, &(struct sched_param){ TOP_PRIORITY }))
		exit(1);
}

static void pin(int cpu)
{
	cpu_set_t only = { 0 };

	CPU_SET((size_t)cpu, &only);
	if (sched_setaffinity(0, sizeof(only), &only))
		exit(1);
}

static void ask_for_a_deadline(void)
{
	/* A struct sched_attr: the size and policy, the flags, the priority, and three times. */
	uint64_t attr[] = { 48 | (uint64_t)SCHED_DEADLINE << 32, 0, 0, 8000000, 9000000, 9000000 };

	syscall(SYS_sched_setattr, 0, attr, 0);
}

static void *help(void *way)
{
	raise_to_top(0);
	pin(strcmp(way, "sibling") ? ELSEWHERE : core);
	if (!strcmp(way, "boosted"))
		pthread_mutex_lock(&lock);
	for (;; usleep(3000)) {
		if (!strcmp(way, "raised"))
			raise_to_top(getpid());
		else
			long_call();
	}
	return NULL;
}

int main(int argc, char **argv)
{
	pthread_mutexattr_t inheriting;
	pthread_t helper;

	if (argc != 3)
		return 2;
	core = (int)strtol(argv[2], NULL, 10);
	pthread_mutexattr_init(&inheriting);
	pthread_mutexattr_setprotocol(&inheriting, PTHREAD_PRIO_INHERIT);
	pthread_mutex_init(&lock, &inheriting);
	pthread_mutex_lock(&lock);
	if (strstr("raised sibling boosted", argv[1]) &&
	    pthread_create(&helper, NULL, help, argv[1]))
		return 1;
	for (;; long_call()) {
		if (!strcmp(argv[1], "priority"))
			raise_to_top(0);
		else if (!strcmp(argv[1], "deadline"))
			ask_for_a_deadline();
		else if (!strcmp(argv[1], "moves"))
			pin(core);
	}
}

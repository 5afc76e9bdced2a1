// SPDX-License-Identifier: GPL-2.0-only
/*
 * runtime HABIT...: behaves as real-time programs do, with these habits in their order.
 *
 *   daemon   forks twice, and both parents exit
 *   orphan   goes on in a helper whose parent has ended, while the first process waits
 *   helper   leaves a process behind that only sleeps
 *   pool     starts a worker pinned to each CPU that it may use
 *   scan     has a SCHED_FIFO thread "scan", which each SIGUSR1 ends or starts anew
 *   nap      sleeps for 10 ms
 *   pid      prints its process ID
 *   spin     keeps its first thread busy
 *   leave    ends its first thread alone
 */
#include <err.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "busy.h"

static atomic_bool stops;

static void start_thread(pthread_t *thread, void *(*work)(void *), void *argument)
{
	if (pthread_create(thread, NULL, work, argument))
		errx(1, "cannot start a thread");
}

static void sleep_for_ever(void)
{
	for (;;)
		pause();
}

static void become_a_daemon(void)
{
	if (fork())
		exit(0);
	setsid();
	if (fork())
		exit(0);
}

static void become_an_orphan(void)
{
	if (fork()) {
		wait(NULL);
		sleep_for_ever();
	}
	if (fork())
		exit(0);
}

static void leave_a_helper(void)
{
	if (!fork()) {
		execlp("sleep", "sleep", "999", NULL);
		exit(1);
	}
}

static void *work_on(void *cpu)
{
	pthread_setname_np(pthread_self(), "worker");
	if (sched_setaffinity(0, sizeof(cpu_set_t), cpu))
		err(1, "cannot pin a worker");
	for (;;)
		usleep(10000);
	return NULL;
}

static void start_pool(void)
{
	static cpu_set_t allowed, each[CPU_SETSIZE];
	pthread_t thread;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (!CPU_ISSET(cpu, &allowed))
			continue;
		CPU_SET(cpu, &each[cpu]);
		start_thread(&thread, work_on, &each[cpu]);
	}
}

static long long now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

/* Prints how long it took until its policy was not its own any more, in microseconds. */
static void *scan(void *unused)
{
	long long named_us;

	sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 20 });
	named_us = now_us();
	pthread_setname_np(pthread_self(), "scan");
	while (!stops && sched_getscheduler(0) == SCHED_FIFO)
		usleep(200);
	dprintf(STDOUT_FILENO, "bound %lld\n", now_us() - named_us);
	while (!stops)
		keep_busy();
	return NULL;
}

static void run_and_stop(void)
{
	pthread_t thread;
	sigset_t signals;
	int received;

	sigemptyset(&signals);
	sigaddset(&signals, SIGUSR1);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	for (;;) {
		stops = false;
		start_thread(&thread, scan, NULL);
		sigwait(&signals, &received);
		stops = true;
		pthread_join(thread, NULL);
		sigwait(&signals, &received);
	}
}

static void nap(void)
{
	usleep(10000);
}

static void print_pid(void)
{
	dprintf(STDOUT_FILENO, "%d\n", getpid());
}

static void spin(void)
{
	for (;;)
		keep_busy();
}

static void leave(void)
{
	pthread_exit(NULL);
}

static const struct {
	const char *name;
	void (*act)(void);
} habits[] = {
	{ "daemon", become_a_daemon },
	{ "orphan", become_an_orphan },
	{ "helper", leave_a_helper },
	{ "pool", start_pool },
	{ "scan", run_and_stop },
	{ "nap", nap },
	{ "pid", print_pid },
	{ "spin", spin },
	{ "leave", leave },
};

int main(int argc, char **argv)
{
	while (*++argv) {
		for (size_t i = 0; i < sizeof(habits) / sizeof(*habits); i++) {
			if (!strcmp(*argv, habits[i].name))
				habits[i].act();
		}
	}
	sleep_for_ever();
}

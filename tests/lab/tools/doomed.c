// SPDX-License-Identifier: GPL-2.0-only
/*
 * doomed pair: its first thread sleeps at priority 10, and "worker" spins at 50 once it is bound.
 * doomed crowd: has so many threads that killing it takes a while. It prints the last one's ID.
 * doomed killer PID: kills that, and is kept from its CPU for 0.2 s in the middle of the call.
 */
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#include "busy.h"

#define CROWD 600
#define SMALL_STACK 65536

static void become_real_time(int priority)
{
	if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ priority }))
		exit(1);
}

static void start(void *(*work)(void *), void *argument)
{
	pthread_attr_t small;
	pthread_t thread;

	pthread_attr_init(&small);
	pthread_attr_setstacksize(&small, SMALL_STACK);
	if (pthread_create(&thread, &small, work, argument))
		exit(1);
}

static void *work_once_bound(void *unused)
{
	become_real_time(50);
	prctl(PR_SET_NAME, "worker");
	while (sched_getscheduler(0) == SCHED_FIFO)
		usleep(1000);
	for (;;)
		keep_busy();
	return NULL;
}

static void *stand_by(void *is_last)
{
	if (is_last)
		dprintf(STDOUT_FILENO, "%d\n", gettid());
	pause();
	return NULL;
}

static void *hold_up_killer(void *unused)
{
	clock_t end = clock() + CLOCKS_PER_SEC / 5;

	become_real_time(60);
	usleep(200);
	while (clock() < end)
		keep_busy();
	return NULL;
}

int main(int argc, char **argv)
{
	if (argc == 3) {
		become_real_time(10);
		start(hold_up_killer, NULL);
		sched_yield();
		return kill((pid_t)strtol(argv[2], NULL, 10), SIGKILL);
	}
	if (argc == 2 && !strcmp(argv[1], "pair")) {
		become_real_time(10);
		start(work_once_bound, NULL);
	} else {
		for (int i = 1; i <= CROWD; i++)
			start(stand_by, i == CROWD ? argv : NULL);
	}
	return pause();
}

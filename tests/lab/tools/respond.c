// SPDX-License-Identifier: GPL-2.0-only
/*
 * Gets 2 ms of work at random moments, 10 to 15 ms apart, and prints the median and the worst
 * response of each round, in microseconds. Work is a number of instructions, so this is for the
 * instruction clock. It is also a guest's only program.
 */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#include "base/clock.h"

#define SECOND 1000000000LL
#define LEAST_GAP 10000000LL
#define EVENTS_IN_A_ROUND 40

static long long now(void)
{
	return (long long)clock_ns(CLOCK_MONOTONIC);
}

static long long respond_to_event_at(long long time)
{
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
			&(struct timespec){ time / SECOND, time % SECOND }, NULL);
	for (int i = 0; i < 5000; i++)
		__asm__ volatile(".rept 398; nop; .endr");
	return now() - time;
}

static int by_value(const void *left, const void *right)
{
	long long a = *(const long long *)left, b = *(const long long *)right;

	return (a > b) - (a < b);
}

int main(void)
{
	unsigned short seed[3] = { 1, 2, 3 };

	mlockall(MCL_CURRENT);
	prctl(PR_SET_TIMERSLACK, 1);
	if (getpid() == 1)
		sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 50 });
	for (;;) {
		long long responses[EVENTS_IN_A_ROUND], time = now() + 10 * LEAST_GAP;

		/* The pause before a round is for the last one's printing. */
		for (int i = 0; i < EVENTS_IN_A_ROUND; i++) {
			time += LEAST_GAP + nrand48(seed) % (LEAST_GAP / 2);
			responses[i] = respond_to_event_at(time);
		}
		qsort(responses, EVENTS_IN_A_ROUND, sizeof(*responses), by_value);
		usleep(2 * LEAST_GAP / 1000);
		dprintf(STDOUT_FILENO, "responses %lld %lld\n",
			responses[EVENTS_IN_A_ROUND / 2] / 1000,
			responses[EVENTS_IN_A_ROUND - 1] / 1000);
	}
}

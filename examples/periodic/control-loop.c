// SPDX-License-Identifier: GPL-2.0-only
/*
 * A periodic process. Each job does its work and calls sched_yield(), which gives
 * back the rest of the budget and returns when the next job is released.
 *
 *   tt-vm run --budget 6ms --period 30ms -- control-loop JOBS WORK_MS
 */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

static double milliseconds(clockid_t clock)
{
	struct timespec time;

	clock_gettime(clock, &time);
	return (double)time.tv_sec * 1e3 + (double)time.tv_nsec / 1e6;
}

static void work_for(double duration)
{
	double end = milliseconds(CLOCK_THREAD_CPUTIME_ID) + duration;

	while (milliseconds(CLOCK_THREAD_CPUTIME_ID) < end)
		;
}

int main(int argc, char **argv)
{
	long jobs = argc == 3 ? strtol(argv[1], NULL, 10) : 0;

	if (jobs <= 0) {
		fprintf(stderr, "usage: %s JOBS WORK_MS\n", argv[0]);
		return 2;
	}
	/* Or memory pressure could make it spend its budget waiting for the disk. */
	if (mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT))
		perror("mlockall");
	/* Starting the program was the first job. */
	sched_yield();
	for (long job = 1; job <= jobs; job++) {
		printf("job %ld began at %.3f ms\n", job, milliseconds(CLOCK_MONOTONIC));
		work_for(strtod(argv[2], NULL));
		sched_yield();
	}
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The Linux guest's only program. It keeps each vCPU busy, and after each step of 200 ms prints
 * how much of that it ran for, as the guest's own clock tells.
 *
 * Printing a line waits for QEMU, which looks like a gap. With batch=N on the kernel's command
 * line, it prints only after the first step and after every Nth.
 */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "tests/lab/tools/busy.h"

#define SECOND 1000000000LL
#define STEP (SECOND / 5)
/* A longer wait between two readings of the clock means that the vCPU did not run. */
#define GAP 500000LL

static long long now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * SECOND + time.tv_nsec;
}

static void work_on(int cpu)
{
	long batch = strtol(getenv("batch") ?: "1", NULL, 10);
	static char lines[1 << 16];
	cpu_set_t only;

	setvbuf(stdout, lines, _IOFBF, sizeof(lines));
	CPU_ZERO(&only);
	CPU_SET(cpu, &only);
	sched_setaffinity(0, sizeof(only), &only);
	for (long step = 1;; step++) {
		long long began = now(), last = began, ran = 0, longest = 0;

		while (last - began < STEP) {
			long long passed = now() - last;

			ran += passed < GAP ? passed : 0;
			longest = passed > longest ? passed : longest;
			last += passed;
			keep_busy();
		}
		printf("progress: cpu %d step %ld ran %lld%% longest gap %lld us\n", cpu, step,
		       100 * ran / (last - began), longest / 1000);
		if (step == 1 || step % batch == 0)
			fflush(stdout);
	}
}

int main(void)
{
	cpu_set_t all;
	int cpu = 0;

	sched_getaffinity(0, sizeof(all), &all);
	while (cpu + 1 < CPU_COUNT(&all) && fork() == 0)
		cpu++;
	work_on(cpu);
}

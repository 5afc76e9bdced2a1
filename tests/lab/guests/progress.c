// SPDX-License-Identifier: GPL-2.0-only
/*
 * The Linux guest's only program. It keeps each vCPU busy, and every second prints
 * how much of that second it ran for, as the guest's own clock tells.
 *
 * A line costs the serial driver tens of milliseconds under emulation, which look like a gap.
 * With quiet_until=N on the kernel's command line, steps 2 to N are printed together after N.
 */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define SECOND 1000000000LL
/* A longer wait between two readings of the clock means that the vCPU did not run. */
#define GAP 5000000LL

static long long now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * SECOND + time.tv_nsec;
}

static void work_on(int cpu)
{
	long quiet_until = strtol(getenv("quiet_until") ?: "0", NULL, 10);
	static char lines[1 << 16];
	cpu_set_t only;

	setvbuf(stdout, lines, _IOFBF, sizeof(lines));
	CPU_ZERO(&only);
	CPU_SET(cpu, &only);
	sched_setaffinity(0, sizeof(only), &only);
	for (long step = 1;; step++) {
		long long began = now(), last = began, ran = 0, longest = 0;

		while (last - began < SECOND) {
			long long passed = now() - last;

			ran += passed < GAP ? passed : 0;
			longest = passed > longest ? passed : longest;
			last += passed;
		}
		printf("progress: cpu %d step %ld ran %lld%% longest gap %lld ms\n", cpu, step,
		       100 * ran / (last - began), longest / 1000000);
		if (step == 1 || step >= quiet_until)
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

// SPDX-License-Identifier: GPL-2.0-only
/* hog [BUSY_US IDLE_US]: uses all the CPU time that it gets, or does so in bursts. */
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static long long microseconds(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000LL + time.tv_nsec / 1000;
}

/* In long blocks, which an emulator gets through quickly. */
static void waste_time(void)
{
	for (int i = 0; i < 20; i++)
		__asm__ volatile(".rept 200; nop; .endr");
}

int main(int argc, char **argv)
{
	for (;;) {
		long long end = argc == 3 ? microseconds() + strtol(argv[1], NULL, 10) : 0;

		while (!end || microseconds() < end)
			waste_time();
		usleep((useconds_t)strtol(argv[2], NULL, 10));
	}
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * The benchmark guest's only program. For each line on its console it runs a periodic
 * loop, then runs away for a while, and prints what its own clock showed.
 */
#include <sched.h>
#include <stdio.h>
#include <time.h>

#define SECOND 1000000000LL
#define PERIOD 10000000LL
#define WORK 2000000LL
#define PERIODS 100
#define PHASES 4
#define RUNAWAY (30 * PERIOD)

/* A longer wait between two readings of the clock means that the vCPU did not run. */
static long long gap = 100000;

struct use {
	long long ran;
	long long longest_gap;
	long long end;
};

static long long now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * SECOND + time.tv_nsec;
}

static struct use work(long long most, long long until)
{
	struct use use = { .end = now() };

	while (use.ran < most && use.end < until) {
		long long passed;

		__asm__ volatile(".rept 2000; nop; .endr");
		passed = now() - use.end;
		use.ran += passed < gap ? passed : 0;
		use.longest_gap = passed > use.longest_gap ? passed : use.longest_gap;
		use.end += passed;
	}
	return use;
}

/* On some hosts, reading the clock takes long by itself. */
static void allow_for_slow_clock(void)
{
	long long shortest = SECOND;

	for (int i = 0; i < 100; i++) {
		long long began = now(), passed = now() - began;

		shortest = passed < shortest ? passed : shortest;
	}
	gap = 10 * shortest > gap ? 10 * shortest : gap;
}

static void measure(void)
{
	long long responses[PERIODS], release = now();
	struct use use;

	for (int i = 0; i < PERIODS; i++) {
		/* The guest is not told where its slots are, so it tries four phases. */
		release += PERIOD + (i % (PERIODS / PHASES) ? 0 : PERIOD + PERIOD / PHASES);
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
				&(struct timespec){ release / SECOND, release % SECOND }, NULL);
		responses[i] = work(WORK, release + 100 * SECOND).end - release;
	}
	release = now();
	use = work(RUNAWAY, release + RUNAWAY);
	printf("result %lld %lld %lld", use.ran, use.end - release, use.longest_gap);
	for (int i = 0; i < PERIODS; i++)
		printf(" %lld", responses[i]);
	puts("");
}

int main(void)
{
	char line[16];

	sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 50 });
	allow_for_slow_clock();
	puts("ready");
	while (fgets(line, sizeof(line), stdin))
		measure();
	return 0;
}

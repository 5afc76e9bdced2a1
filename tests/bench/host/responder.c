// SPDX-License-Identifier: GPL-2.0-only
/*
 * responder PERIOD_NS WORK_NS COUNT: sleeps until each of COUNT events, works, and prints how long
 * after the event it was done. Work is a number of instructions. The caller sets the policy.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#include "base/clock.h"

#define SECOND 1000000000LL
#define MAX_COUNT 100000
#define WARM_UP 10
/* By then, the budget that starting has used is back. */
#define LEAD_NS 50000000

static long long responses[MAX_COUNT];

int main(int argc, char **argv)
{
	long count = argc == 4 ? strtol(argv[3], NULL, 10) : 0;
	long long period, work, event;

	if (count < 1 || count > MAX_COUNT)
		return 2;
	period = strtoll(argv[1], NULL, 10);
	work = strtoll(argv[2], NULL, 10);
	mlockall(MCL_CURRENT);

	event = (long long)clock_ns(CLOCK_MONOTONIC) + LEAD_NS;
	for (long i = -WARM_UP; i < count; i++, event += period) {
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
				&(struct timespec){ event / SECOND, event % SECOND }, NULL);
		for (long long left = work / 400; left; left--)
			__asm__ volatile(".rept 398; nop; .endr");
		responses[i < 0 ? 0 : i] = (long long)clock_ns(CLOCK_MONOTONIC) - event;
	}
	for (long i = 0; i < count; i++)
		printf("%lld%c", responses[i], i + 1 < count ? ' ' : '\n');
	return 0;
}

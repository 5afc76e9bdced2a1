// SPDX-License-Identifier: GPL-2.0-only
/*
 * wake-at-boundary EPOCH_NS SLOT_NS: wakes at each tenth of a microsecond around a boundary, and
 * works for 20 us. Prints how long before the boundary it woke and how long it took to be done,
 * in nanoseconds.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#include "base/clock.h"
#include "busy.h"

#define SECOND 1000000000LL
#define WAKE_UPS 120
#define HOUSEKEEPING_PERIOD 20

static long long before_boundary(int wake_up)
{
	return 10000 - 100LL * wake_up;
}

static long long respond_at(long long time)
{
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
			&(struct timespec){ time / SECOND, time % SECOND }, NULL);
	for (int i = 0; i < 10; i++)
		keep_busy();
	return (long long)clock_ns(CLOCK_MONOTONIC) - time;
}

int main(int argc, char **argv)
{
	long long epoch, slot_ns, slot, responses[WAKE_UPS];

	if (argc != 3)
		return 2;
	epoch = strtoll(argv[1], NULL, 10);
	slot_ns = strtoll(argv[2], NULL, 10);
	mlockall(MCL_CURRENT);
	/* By then, the budget that starting has used is back. */
	slot = ((long long)clock_ns(CLOCK_MONOTONIC) + SECOND / 10 - epoch) / slot_ns;
	/* Far from the housekeeping slots, in which a wake-up may have to wait. */
	slot += HOUSEKEEPING_PERIOD / 2 - slot % HOUSEKEEPING_PERIOD;
	for (int i = 0; i < WAKE_UPS; i++, slot += HOUSEKEEPING_PERIOD)
		responses[i] = respond_at(epoch + slot * slot_ns - before_boundary(i));
	for (int i = 0; i < WAKE_UPS; i++)
		printf("%lld %lld\n", before_boundary(i), responses[i]);
	return 0;
}

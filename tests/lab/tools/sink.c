// SPDX-License-Identifier: GPL-2.0-only
/*
 * sink TID PRIORITY PERIOD_US PERIODS: gives a thread that priority, or SCHED_OTHER for 0, once in
 * each period, within moments of its start.
 */
#include <sched.h>

#include "record.h"

#define MOST_DELAY_NS 10000

int main(int argc, char **argv)
{
	long long epoch = read_epoch(), period;
	struct sched_param low;
	pid_t tid;

	if (argc != 5)
		return 2;
	tid = (pid_t)strtol(argv[1], NULL, 10);
	low.sched_priority = (int)strtol(argv[2], NULL, 10);
	period = microseconds(argv[3]);
	for (long left = strtol(argv[4], NULL, 10); left > 0; left--) {
		long long start = epoch + ((now() - epoch) / period + 1) * period;

		for (long long until = start + random() % MOST_DELAY_NS; now() < until;)
			continue;
		if (sched_setscheduler(tid, low.sched_priority ? SCHED_FIFO : SCHED_OTHER, &low))
			err(1, "sched_setscheduler");
	}
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * rise WAY TID TURN_US PERIOD_US PERIODS: takes a thread up and down between a priority below an
 * owner's and one above, but leaves it up during the turn at the start of each period.
 */
#include <linux/sched.h>
#include <linux/sched/types.h>
#include <string.h>
#include <sys/syscall.h>

#include "record.h"

#define MOST_PAUSE_NS 10000
#define RUNTIME_NS 9000000
#define DEADLINE_NS 10000000

static void give(long tid, struct sched_attr attr)
{
	attr.size = sizeof(attr);
	if (syscall(SYS_sched_setattr, tid, &attr, 0))
		err(1, "sched_setattr");
}

int main(int argc, char **argv)
{
	struct sched_attr low = { .sched_policy = SCHED_NORMAL };
	struct sched_attr high = { .sched_policy = SCHED_FIFO, .sched_priority = 99 };
	long long epoch = read_epoch(), turn, period, end;
	long tid;

	if (argc != 6)
		return 2;
	if (!strcmp(argv[1], "within-fifo"))
		low = (struct sched_attr){ .sched_policy = SCHED_FIFO, .sched_priority = 50 };
	else if (!strcmp(argv[1], "to-deadline"))
		high = (struct sched_attr){ .sched_policy = SCHED_DEADLINE,
					    .sched_runtime = RUNTIME_NS,
					    .sched_deadline = DEADLINE_NS };
	else if (strcmp(argv[1], "to-fifo") != 0)
		return 2;
	tid = strtol(argv[2], NULL, 10);
	turn = microseconds(argv[3]);
	period = microseconds(argv[4]);
	end = now() + period * strtol(argv[5], NULL, 10);
	while (now() < end) {
		give(tid, low);
		/* Or the loop could fall into step with the boundaries, and miss them all. */
		for (long long until = now() + random() % MOST_PAUSE_NS; now() < until;)
			continue;
		give(tid, high);
		while ((now() - epoch) % period < turn)
			continue;
	}
	return 0;
}

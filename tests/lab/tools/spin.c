// SPDX-License-Identifier: GPL-2.0-only
/* Uses all the CPU time that it gets. With `while-tt`, only until it has been SCHED_TT. */
#include <sched.h>
#include <unistd.h>

#define SCHED_TT 8

int main(int argc, char **argv)
{
	while (argc == 1)
		;
	while (sched_getscheduler(0) != SCHED_TT)
		usleep(1000);
	while (sched_getscheduler(0) == SCHED_TT)
		;
	return 0;
}

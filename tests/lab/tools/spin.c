// SPDX-License-Identifier: GPL-2.0-only
/*
 * Uses all the CPU time that it gets. With `while-tt` it waits until it is bound, and
 * ends when it no longer is. With `never` it only naps, and with `reading` it keeps taking
 * tasklist_lock for reading. With `in-kernel` it makes system calls that last many slots.
 */
#include <sched.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "busy.h"

#define MAIN_BYTES 1024
#define LONG_CALL_BYTES (16 << 20)

/* These make few system calls, which would leave the next emulated CPU almost no turn. */
static void wait_until_tt(void)
{
	while (sched_getscheduler(0) == SCHED_OTHER) {
		for (int i = 0; i < 16; i++)
			let_next_cpu_run();
	}
}

static void spin_while_tt(void)
{
	while (sched_getscheduler(0) != SCHED_OTHER) {
		for (int i = 0; i < 16; i++)
			keep_busy();
	}
}

static void stay_in_kernel(void)
{
	char *pages = mmap(NULL, LONG_CALL_BYTES, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	while (syscall(SYS_getrandom, pages, LONG_CALL_BYTES, 0) > 0)
		continue;
}

int main(int argc, char **argv)
{
	/* Or memory pressure evicts this code between two slots, and one is spent on the disk. */
	if (mlock(main, MAIN_BYTES))
		return 1;
	if (argc == 1) {
		for (;;)
			keep_busy();
	}
	if (!strcmp(argv[1], "in-kernel")) {
		stay_in_kernel();
		return 1;
	}
	while (!strcmp(argv[1], "reading"))
		waitpid(-1, NULL, WNOHANG);
	while (!strcmp(argv[1], "never"))
		usleep(200);
	/* No nap, which could last into the first slot. */
	wait_until_tt();
	spin_while_tt();
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * pi-lock FILE MS [GATE]: takes the PI futex in FILE, keeps it for MS of its own CPU time, and
 * lets go. With a GATE, that time begins once there is such a file. It prints each step with the
 * time, and then spins.
 */
#include <fcntl.h>
#include <linux/futex.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "busy.h"

static long long nanoseconds(clockid_t clock)
{
	struct timespec time;

	clock_gettime(clock, &time);
	return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static void step(const char *name, unsigned int *futex, int operation)
{
	if (syscall(SYS_futex, futex, operation, 0, NULL, NULL, 0)) {
		perror(name);
		exit(1);
	}
	dprintf(STDOUT_FILENO, "%s %lld\n", name, nanoseconds(CLOCK_MONOTONIC));
}

int main(int argc, char **argv)
{
	int fd = argc >= 3 ? open(argv[1], O_RDWR | O_CREAT, 0600) : -1;
	unsigned int *futex;
	long long end;

	if (fd < 0 || ftruncate(fd, sizeof(*futex)))
		return 2;
	futex = mmap(NULL, sizeof(*futex), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	dprintf(STDOUT_FILENO, "wanted %lld\n", nanoseconds(CLOCK_MONOTONIC));
	step("locked", futex, FUTEX_LOCK_PI);
	if (argc > 3) {
		while (access(argv[3], F_OK))
			usleep(1000);
		dprintf(STDOUT_FILENO, "working %lld\n", nanoseconds(CLOCK_MONOTONIC));
	}
	end = nanoseconds(CLOCK_THREAD_CPUTIME_ID) + strtol(argv[2], NULL, 10) * 1000000LL;
	while (nanoseconds(CLOCK_THREAD_CPUTIME_ID) < end)
		keep_busy();
	step("unlocked", futex, FUTEX_UNLOCK_PI);
	for (;;)
		keep_busy();
}

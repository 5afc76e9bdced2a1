// SPDX-License-Identifier: GPL-2.0-only
/* A Linux guest's only program. It reads a block every 5 ms, and prints each round's times. */
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define BLOCK 4096
#define READS_IN_A_ROUND 40
#define PAUSE_US 5300

static long long now_us(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000LL + time.tv_nsec / 1000;
}

int main(void)
{
	static _Alignas(BLOCK) char block[BLOCK];
	long long times[READS_IN_A_ROUND];
	int fd;

	mkdir("/dev", 0755);
	mount("devtmpfs", "/dev", "devtmpfs", 0, NULL);
	fd = open("/dev/vda", O_RDONLY | O_DIRECT);
	mlockall(MCL_CURRENT);
	sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 40 });
	for (;;) {
		for (int i = 0; i < READS_IN_A_ROUND; i++) {
			usleep(PAUSE_US);
			times[i] = -now_us();
			if (pread(fd, block, BLOCK, (off_t)i * BLOCK) != BLOCK) {
				perror("disk");
				return 1;
			}
			times[i] += now_us();
		}
		printf("reads");
		for (int i = 0; i < READS_IN_A_ROUND; i++)
			printf(" %lld", times[i]);
		printf("\n");
		fflush(stdout);
	}
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * A Linux guest's only program: one stage of a chain, with 2 ms of work in every period. Stage 0
 * numbers its results, and stage=1 on the kernel's command line works on the latest of them.
 * The two share memory with each other and the host through ivshmem, if they have that device.
 */
#include <cpuid.h>
#include <fcntl.h>
#include <glob.h>
#include <sched.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <time.h>

#include "vmm-agent/guest/tt_window.h"

#define SECOND 1000000000LL
#define OWN_PERIOD (SECOND / 100)
/* The host's trace has the time, the leaf and the subleaf of each CPUID. */
#define MARK_LEAF 0x4f000000

struct shared {
	/* Set by the host, for a policy that has no windows. */
	uint32_t by_own_clock;
	uint32_t latest;
};

static struct shared *find_shared(void)
{
	static struct shared private;
	glob_t found;

	mkdir("/sys", 0755);
	mount("sysfs", "/sys", "sysfs", 0, NULL);
	if (glob("/sys/bus/pci/devices/*:10.0/resource2", 0, NULL, &found))
		return &private;
	return mmap(NULL, sizeof(private), PROT_READ | PROT_WRITE, MAP_SHARED,
		    open(found.gl_pathv[0], O_RDWR), 0);
}

static void mark(unsigned int what, unsigned int number)
{
	unsigned int a, b, c, d;

	__cpuid_count(MARK_LEAF + what, number, a, b, c, d);
}

static void wait_by_own_clock(void)
{
	struct timespec time;
	long long next;

	clock_gettime(CLOCK_MONOTONIC, &time);
	next = ((time.tv_sec * SECOND + time.tv_nsec) / OWN_PERIOD + 1) * OWN_PERIOD;
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
			&(struct timespec){ next / SECOND, next % SECOND }, NULL);
}

int main(void)
{
	unsigned int stage = strtoul(getenv("stage") ?: "0", NULL, 10);
	struct shared *shared = find_shared();
	struct tt_window window = { 0 };

	mlockall(MCL_CURRENT);
	sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 50 });
	for (;;) {
		unsigned int number;

		if (__atomic_load_n(&shared->by_own_clock, __ATOMIC_RELAXED))
			wait_by_own_clock();
		else if (tt_window_wait(&window))
			continue;
		number = __atomic_load_n(&shared->latest, __ATOMIC_RELAXED) + !stage;
		mark(4 * stage, number);
		for (int i = 0; i < 5000; i++)
			__asm__ volatile(".rept 398; nop; .endr");
		if (!stage)
			__atomic_store_n(&shared->latest, number, __ATOMIC_RELAXED);
		mark(4 * stage + 1, number);
		mark(4 * stage + 2, window.length_ns);
	}
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * meddle WAY CPU [FILE]: does, over and over, one thing by which an ordinary user could disturb
 * whoever owns that CPU. It prints a line once it is under way.
 */
#include <fcntl.h>
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <linux/perf_event.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#include "busy.h"

#define ELSEWHERE 1
#define NR_TIMERS 200
#define NR_READERS 16

static int target;
static const char *file;
static pthread_barrier_t started;
static pid_t newest;
static unsigned int futex;

static long must(long result, const char *what)
{
	if (result < 0) {
		perror(what);
		exit(1);
	}
	return result;
}

static void pin(pid_t tid, int cpu)
{
	cpu_set_t only;

	CPU_ZERO(&only);
	CPU_SET(cpu, &only);
	must(sched_setaffinity(tid, sizeof(only), &only), "sched_setaffinity");
}

static void *enter(void *work)
{
	newest = gettid();
	pthread_barrier_wait(&started);
	pin(0, target);
	for (;;)
		((void (*)(void))work)();
	return NULL;
}

/* A thread on the target, whose ID is then in @newest. */
static pthread_t start(void (*work)(void))
{
	pthread_t thread;

	must(-pthread_create(&thread, NULL, enter, (void *)work), "pthread_create");
	pthread_barrier_wait(&started);
	return thread;
}

static void under_way(void)
{
	dprintf(STDOUT_FILENO, "under way\n");
}

static void move_to_and_fro(void)
{
	start(keep_busy);
	start(keep_busy);
	for (under_way();; keep_busy()) {
		pin(newest, target);
		pin(newest, ELSEWHERE);
	}
}

static void set_cpu_timers(void)
{
	struct sigevent quiet = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGURG };
	clockid_t clock;
	timer_t timer;

	pthread_getcpuclockid(start(keep_busy), &clock);
	for (under_way();; keep_busy()) {
		must(timer_create(clock, &quiet, &timer), "timer_create");
		timer_settime(timer, 0, &(struct itimerspec){ .it_value.tv_sec = 999 }, NULL);
		timer_delete(timer);
	}
}

static void sleep_on_futex(void)
{
	syscall(SYS_futex, &futex, FUTEX_WAIT_PRIVATE, 0, NULL, NULL, 0);
}

static void wake_sleepers(void)
{
	for (int i = 0; i < 32; i++)
		start(sleep_on_futex);
	for (under_way();; keep_busy())
		syscall(SYS_futex, &futex, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

static void unmap_and_fence(void)
{
	start(keep_busy);
	must(syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0),
	     "membarrier");
	for (under_way();; keep_busy()) {
		munmap(mmap(NULL, 1, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0),
		       1);
		syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0);
		syscall(SYS_membarrier, MEMBARRIER_CMD_GLOBAL_EXPEDITED, 0, 0);
	}
}

static void arm_timers(void)
{
	static int timers[NR_TIMERS];

	for (int i = 0; i < NR_TIMERS; i++) {
		struct itimerspec soon = { .it_value.tv_nsec = 2000000 + 30000L * i };

		timers[i] = timers[i] ?: (int)must(timerfd_create(CLOCK_MONOTONIC, 0), "timerfd");
		timerfd_settime(timers[i], 0, &soon, NULL);
		keep_busy();
	}
}

static void leave_timers_behind(void)
{
	start(arm_timers);
	under_way();
}

static void switch_perf_event(void)
{
	struct perf_event_attr faults = { .type = PERF_TYPE_SOFTWARE,
					  .size = sizeof(faults),
					  .config = PERF_COUNT_SW_PAGE_FAULTS,
					  .exclude_kernel = 1 };
	int fd;

	/* The CPU's event, since a later Linux switches a waiting thread's without an interrupt. */
	fd = (int)must(syscall(SYS_perf_event_open, &faults, -1, target, -1, 0), "perf_event_open");
	for (under_way();; keep_busy()) {
		ioctl(fd, PERF_EVENT_IOC_DISABLE, 0);
		ioctl(fd, PERF_EVENT_IOC_ENABLE, 0);
	}
}

static void read_while_starved(void)
{
	int fd = (int)must(open(file, O_RDONLY), file);
	char text[64];

	sched_setscheduler(0, SCHED_IDLE, &(struct sched_param){ 0 });
	for (;;)
		must(pread(fd, text, sizeof(text), 0), file);
}

static void read_file_and_starve(void)
{
	for (int i = 0; i < NR_READERS; i++)
		start(read_while_starved);
	usleep(100000);
	for (int i = 0; i < 8; i++)
		start(keep_busy);
	under_way();
}

static void wait_for_pi_futex(void)
{
	start(keep_busy);
	futex = (unsigned int)newest;
	for (under_way();;) {
		struct timespec limit;

		clock_gettime(CLOCK_REALTIME, &limit);
		limit.tv_nsec += 4300000;
		limit.tv_sec += limit.tv_nsec / 1000000000;
		limit.tv_nsec %= 1000000000;
		syscall(SYS_futex, &futex, FUTEX_LOCK_PI_PRIVATE, 0, &limit, NULL, 0);
	}
}

static void nap_under_own_cookie(void)
{
	must(prctl(PR_SCHED_CORE, PR_SCHED_CORE_CREATE, 0, PR_SCHED_CORE_SCOPE_THREAD, 0), "prctl");
	for (;;)
		usleep(50);
}

/* Each wake-up makes this CPU pick for its SMT sibling too. */
static void pick_for_the_sibling(void)
{
	start(nap_under_own_cookie);
	under_way();
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*meddle)(void);
	} ways[] = {
		{ "moves", move_to_and_fro },	     { "cpu-timers", set_cpu_timers },
		{ "wake-ups", wake_sleepers },	     { "memory", unmap_and_fence },
		{ "timers", leave_timers_behind },   { "perf", switch_perf_event },
		{ "reads", read_file_and_starve },   { "pi-futex", wait_for_pi_futex },
		{ "cookies", pick_for_the_sibling },
	};

	for (size_t i = 0; argc > 2 && i < sizeof(ways) / sizeof(*ways); i++) {
		if (strcmp(argv[1], ways[i].name) != 0)
			continue;
		target = (int)strtol(argv[2], NULL, 10);
		file = argv[3];
		pthread_barrier_init(&started, NULL, 2);
		ways[i].meddle();
		pause();
	}
	return 2;
}

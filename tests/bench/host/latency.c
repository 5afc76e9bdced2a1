// SPDX-License-Identifier: GPL-2.0-only
/*
 * latency WAY EPOCH_NS PERIOD_NS COUNT: prints the time from each of COUNT boundaries to
 * this thread's next reading of the clock. The caller sets its policy and its core.
 */
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define SECOND 1000000000LL
#define WARM_UP 10
#define MAX_COUNT 100000
#define WATCH_NS 50000

static long long epoch, period, samples[MAX_COUNT];
static sem_t turn;

static long long now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * SECOND + time.tv_nsec;
}

static long long next_boundary(void)
{
	return epoch + ((now() - epoch) / period + 1) * period;
}

static void sleep_until(long long time)
{
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
			&(struct timespec){ time / SECOND, time % SECOND }, NULL);
}

static long long by_sleeping(void)
{
	long long boundary = next_boundary();

	sleep_until(boundary);
	return now() - boundary;
}

/* An early timer can bring a thread back before its boundary. */
static long long since_nearest_boundary(long long time)
{
	return (time - epoch + period / 4) % period - period / 4;
}

static long long by_yielding(void)
{
	sched_yield();
	return since_nearest_boundary(now());
}

/* Never gives the core up, so its turn has to be taken from it. */
static long long by_spinning(void)
{
	long long last = now(), time;

	while ((time = now()) - last < period / 4)
		last = time;
	return since_nearest_boundary(time);
}

static void set_priority(pthread_t thread, int priority)
{
	pthread_setschedparam(thread, SCHED_FIFO, &(struct sched_param){ priority });
}

static void *dispatch(void *worker)
{
	set_priority(pthread_self(), 99);
	for (;;) {
		sleep_until(next_boundary());
		set_priority(*(pthread_t *)worker, 50);
		sem_post(&turn);
	}
	return NULL;
}

static long long by_a_dispatcher(void)
{
	static pthread_t worker, dispatcher;

	if (!worker) {
		worker = pthread_self();
		sem_init(&turn, 0, 0);
		pthread_create(&dispatcher, NULL, dispatch, &worker);
	}
	set_priority(worker, 1);
	sem_wait(&turn);
	return since_nearest_boundary(now());
}

/* Keeps the core, and sees bare-timer.ko's interrupt as the longest gap around the boundary. */
static long long by_watching(void)
{
	long long boundary = next_boundary(), longest = 0, after_gap = 0, last;

	sleep_until(boundary - 2LL * WATCH_NS);
	for (last = now(); last < boundary + WATCH_NS;) {
		long long time = now();

		if (time > boundary && time - last > longest) {
			longest = time - last;
			after_gap = time;
		}
		last = time;
	}
	return after_gap - boundary;
}

/* A yield to another process of the same priority, less what any system call costs. */
static long long by_switching(void)
{
	static volatile long long *left_at;
	long long before, call;

	if (!left_at) {
		pid_t parent = getpid();

		left_at = mmap(NULL, sizeof(*left_at), PROT_READ | PROT_WRITE,
			       MAP_SHARED | MAP_ANONYMOUS, -1, 0);
		if (!fork()) {
			while (getppid() == parent) {
				*left_at = now();
				sched_yield();
			}
			_exit(0);
		}
	}
	before = now();
	syscall(SYS_getuid);
	call = now() - before;
	sched_yield();
	return now() - *left_at - call;
}

static const struct way {
	const char *name;
	long long (*measure)(void);
} ways[] = {
	{ "sleep", by_sleeping },	   { "yield", by_yielding }, { "spin", by_spinning },
	{ "dispatcher", by_a_dispatcher }, { "watch", by_watching }, { "switch", by_switching },
};

int main(int argc, char **argv)
{
	const struct way *way = NULL;
	long count = argc == 5 ? strtol(argv[4], NULL, 10) : 0;

	for (size_t i = 0; count && i < sizeof(ways) / sizeof(*ways); i++)
		way = strcmp(ways[i].name, argv[1]) ? way : &ways[i];
	if (!way || count < 1 || count > MAX_COUNT)
		return 2;
	epoch = strtoll(argv[2], NULL, 10);
	period = strtoll(argv[3], NULL, 10);
	mlockall(MCL_CURRENT);

	for (long i = -WARM_UP; i < count; i++)
		samples[i < 0 ? 0 : i] = way->measure();
	for (long i = 0; i < count; i++)
		printf("%lld%c", samples[i], i + 1 < count ? ' ' : '\n');
	return 0;
}

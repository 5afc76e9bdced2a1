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
#include <time.h>
#include <unistd.h>

#define SECOND 1000000000LL
#define WARM_UP 10
#define MAX_COUNT 100000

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

static const struct way {
	const char *name;
	long long (*measure)(void);
} ways[] = {
	{ "yield", by_yielding },
	{ "dispatcher", by_a_dispatcher },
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

// SPDX-License-Identifier: GPL-2.0-only
/*
 * answer FILE SOURCE GAP_US WORK_US [PHASE_US THREADS]: works for that long after each event, and
 * records when the event came and when the work was done. The sources of events are:
 *
 *   clock   its own timer, at every multiple of the gap from slot 0, and PHASE_US later
 *   nap     its own timer, a gap after it was last done
 *   post    a semaphore, which another thread posts a gap after that
 *   mutex   a mutex with priority inheritance, which that thread holds while it sleeps for the gap
 *
 * With THREADS, that many threads named "sleeper" follow the clock instead, and record nothing.
 * Work is a number of instructions, so this is for the instruction clock.
 */
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <string.h>
#include <sys/prctl.h>

#include "record.h"

#define STACK_BYTES 65536
#define PRODUCER_PRIORITY 50

static long long epoch, gap, work_ns, phase;
static bool by_mutex;
static sem_t wanted, posted;
static pthread_mutex_t mutex;
static long long produced_at;

static long long sleep_until(long long time)
{
	struct timespec until = { time / (long long)NS_PER_SECOND,
				  time % (long long)NS_PER_SECOND };

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL))
		continue;
	return time;
}

static long long await_clock(long long last)
{
	return sleep_until(last + gap - (last - epoch - phase) % gap);
}

static long long await_nap(long long last)
{
	return sleep_until(now() + gap);
}

static long long await_producer(long long last)
{
	sem_post(&wanted);
	sem_wait(&posted);
	if (by_mutex) {
		pthread_mutex_lock(&mutex);
		pthread_mutex_unlock(&mutex);
	}
	return produced_at;
}

static void *produce(void *unused)
{
	pthread_setschedparam(pthread_self(), SCHED_FIFO,
			      &(struct sched_param){ PRODUCER_PRIORITY });
	while (!sem_wait(&wanted)) {
		if (by_mutex) {
			pthread_mutex_lock(&mutex);
			sem_post(&posted);
		}
		sleep_until(now() + gap);
		produced_at = now();
		if (by_mutex)
			pthread_mutex_unlock(&mutex);
		else
			sem_post(&posted);
	}
	err(1, "sem_wait");
}

static void work(void)
{
	for (long long i = 0; i < work_ns / 200; i++)
		__asm__ volatile(".rept 197; nop; .endr");
}

static void *be_a_sleeper(void *unused)
{
	prctl(PR_SET_NAME, "sleeper");
	while (await_clock(now()))
		work();
	return NULL;
}

static void start_thread(void *(*function)(void *))
{
	pthread_attr_t attributes;
	pthread_t thread;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_BYTES);
	if (pthread_create(&thread, &attributes, function, NULL))
		errx(1, "cannot start a thread");
}

static void start_producer(void)
{
	pthread_mutexattr_t attributes;

	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
	pthread_mutex_init(&mutex, &attributes);
	sem_init(&wanted, 0, 0);
	sem_init(&posted, 0, 0);
	start_thread(produce);
}

/* A full record takes no more entries. */
static void answer(struct entry *record, long long (*await)(long long last))
{
	/* By then, the budget that starting has used is back. */
	long long event = now() + (long long)NS_PER_SECOND / 8;

	/* A wake-up just before the clock's first event would be paid from that event's budget. */
	if (await != await_clock)
		sleep_until(event);
	for (long long i = 0;; i++) {
		event = await(event);
		work();
		if (i < RECORD_ENTRIES)
			record[i] = (struct entry){ event, now() };
	}
}

int main(int argc, char **argv)
{
	struct entry *record;

	if (argc != 5 && argc != 7)
		return 2;
	record = create_record(argv[1]);
	by_mutex = !strcmp(argv[2], "mutex");
	gap = microseconds(argv[3]);
	work_ns = microseconds(argv[4]);
	epoch = read_epoch();
	prctl(PR_SET_TIMERSLACK, 1);
	mlockall(MCL_CURRENT);
	if (argc == 7) {
		phase = microseconds(argv[5]);
		for (long i = strtol(argv[6], NULL, 10); i > 0; i--)
			start_thread(be_a_sleeper);
		pause();
	} else if (!strcmp(argv[2], "clock")) {
		answer(record, await_clock);
	} else if (!strcmp(argv[2], "nap")) {
		answer(record, await_nap);
	} else if (by_mutex || !strcmp(argv[2], "post")) {
		start_producer();
		answer(record, await_producer);
	}
	return 2;
}

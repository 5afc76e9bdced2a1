// SPDX-License-Identifier: GPL-2.0-only
/*
 * timed-sleep CALL US...: sleeps for each of these times, and then prints a line for each sleep:
 * how late it ended on the call's own clock, and how long it lasted on CLOCK_MONOTONIC, both in
 * nanoseconds. SIGUSR1 ends a sleep. While it sleeps, the process is named "sleeping".
 */
#include <linux/futex.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "record.h"

#define MOST_SLEEPS 256

static struct timespec timespec_of(long long ns)
{
	return (struct timespec){ ns / (long long)NS_PER_SECOND, ns % (long long)NS_PER_SECOND };
}

static void until(clockid_t clock, struct timespec end, struct timespec length)
{
	clock_nanosleep(clock, TIMER_ABSTIME, &end, NULL);
}

static void for_so_long(clockid_t clock, struct timespec end, struct timespec length)
{
	clock_nanosleep(clock, 0, &length, NULL);
}

static void on_futex(clockid_t clock, struct timespec end, struct timespec length)
{
	unsigned int futex = 0;

	syscall(SYS_futex, &futex, FUTEX_WAIT_BITSET | FUTEX_CLOCK_REALTIME, 0, &end, NULL,
		FUTEX_BITSET_MATCH_ANY);
}

static void in_poll(clockid_t clock, struct timespec end, struct timespec length)
{
	ppoll(NULL, 0, &length, NULL);
}

static void *wait_for_lock(void *lock)
{
	syscall(SYS_futex, lock, FUTEX_LOCK_PI, 0, NULL, NULL, 0);
	return NULL;
}

/* From its first call on, it owns a PI futex for which another thread waits. */
static void as_holder(clockid_t clock, struct timespec end, struct timespec length)
{
	static volatile unsigned int lock;
	pthread_t waiter;

	if (!lock) {
		lock = (unsigned int)syscall(SYS_gettid);
		pthread_create(&waiter, NULL, wait_for_lock, (void *)&lock);
	}
	while (!(lock & FUTEX_WAITERS))
		continue;
	until(clock, end, length);
}

static const struct call {
	const char *name;
	clockid_t clock;
	void (*sleep)(clockid_t clock, struct timespec end, struct timespec length);
} calls[] = {
	{ "monotonic", CLOCK_MONOTONIC, until },
	{ "realtime", CLOCK_REALTIME, until },
	{ "relative", CLOCK_MONOTONIC, for_so_long },
	{ "futex", CLOCK_REALTIME, on_futex },
	{ "poll", CLOCK_MONOTONIC, in_poll },
	{ "holder", CLOCK_MONOTONIC, as_holder },
	{ NULL },
};

static void on_signal(int number)
{
}

int main(int argc, char **argv)
{
	long long late[MOST_SLEEPS], lasted[MOST_SLEEPS];
	const struct call *call = calls;
	int count = argc - 2;

	if (count < 1 || count > MOST_SLEEPS)
		return 2;
	while (call->name && strcmp(call->name, argv[1]) != 0)
		call++;
	if (!call->name)
		return 2;
	sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = on_signal }, NULL);
	prctl(PR_SET_TIMERSLACK, 1);
	mlockall(MCL_CURRENT);
	/* By then, the budget that starting has used is back. */
	call->sleep(call->clock, timespec_of((long long)(clock_ns(call->clock) + 20 * NS_PER_MS)),
		    timespec_of(20 * NS_PER_MS));
	prctl(PR_SET_NAME, "sleeping");
	for (int i = 0; i < count; i++) {
		long long length = microseconds(argv[2 + i]), began = now();
		long long end = (long long)clock_ns(call->clock) + length;

		call->sleep(call->clock, timespec_of(end), timespec_of(length));
		late[i] = (long long)clock_ns(call->clock) - end;
		lasted[i] = now() - began;
	}
	for (int i = 0; i < count; i++)
		printf("%lld %lld\n", late[i], lasted[i]);
	return 0;
}

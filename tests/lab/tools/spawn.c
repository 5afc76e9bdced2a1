// SPDX-License-Identifier: GPL-2.0-only
/* Starts a child and a thread. All three print their IDs and sleep. */
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

static void *report(void *role)
{
	dprintf(STDOUT_FILENO, "%s %d\n", (char *)role, gettid());
	for (;;)
		pause();
	return NULL;
}

int main(void)
{
	pthread_t thread;

	if (!fork())
		report("child");
	pthread_create(&thread, NULL, report, "thread");
	report("parent");
}

// SPDX-License-Identifier: GPL-2.0-only
/* Starts a child and a thread. All three print their IDs, and then only the parent runs. */
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "busy.h"

static void *report(void *role)
{
	dprintf(STDOUT_FILENO, "%s %d\n", (char *)role, gettid());
	while (!strcmp(role, "parent"))
		keep_busy();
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

/* SPDX-License-Identifier: GPL-2.0-only */
/* Who sent a request, and which thread it means by a number. */
#ifndef DAEMON_CALLER_H
#define DAEMON_CALLER_H

#include <stdbool.h>
#include <sys/socket.h>

#include "base/error.h"

struct caller {
	pid_t pid; /* 0 if the agent cannot see it */
	uid_t uid;
	bool may_change;
	int socket;
};

/* Stands for one thread, even after another has been given its number. */
struct pinned_thread {
	pid_t tid; /* as the agent sees it */
	int folder;
};

#define PINNED_THREAD(name) struct pinned_thread name CLEANUP(pinned_release) = { .folder = -1 }

/* @number is a thread's ID in the caller's PID namespace, or NULL for the caller itself. */
int caller_pin_thread(const struct caller *caller, const pid_t *number,
		      struct pinned_thread *thread, struct error *error);
bool pinned_exists(const struct pinned_thread *thread);
void pinned_release(struct pinned_thread *thread);

#endif /* DAEMON_CALLER_H */

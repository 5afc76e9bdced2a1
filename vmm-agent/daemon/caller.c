// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/caller.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Of Linux 6.5 and 6.11, which are newer than Debian 12's headers. */
#ifndef SO_PEERPIDFD
#define SO_PEERPIDFD 77
#endif
#ifndef NS_GET_PID_FROM_PIDNS
#define NS_GET_PID_FROM_PIDNS _IOR(0xb7, 0x6, int)
#endif

static int open_thread(pid_t tid)
{
	char *path AUTO_FREE = format_text("/proc/%d", tid);

	return open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/* The socket remembers the very process that connected. */
static bool caller_lives(const struct caller *caller)
{
	int process CLEANUP(close_fd) = -1;
	socklen_t size = sizeof(process);

	return !getsockopt(caller->socket, SOL_SOCKET, SO_PEERPIDFD, &process, &size) &&
	       !poll(&(struct pollfd){ process, POLLIN, 0 }, 1, 0);
}

static int pin_in_namespace(int namespace, pid_t number, struct pinned_thread *thread,
			    struct error *error)
{
	thread->tid = ioctl(namespace, NS_GET_PID_FROM_PIDNS, number);
	thread->folder = thread->tid > 0 ? open_thread(thread->tid) : -1;
	/* Asked again, since the agent's number for it may have changed hands just now. */
	if (thread->folder < 0 || ioctl(namespace, NS_GET_PID_FROM_PIDNS, number) != thread->tid)
		return invalid(error, "there is no thread %d", number);
	return 0;
}

static int take_fd(int *fd)
{
	int taken = *fd;

	*fd = -1;
	return taken;
}

int caller_pin_thread(const struct caller *caller, const pid_t *number,
		      struct pinned_thread *thread, struct error *error)
{
	int folder CLEANUP(close_fd) = open_thread(caller->pid);
	int namespace CLEANUP(close_fd) = openat(folder, "ns/pid", O_RDONLY | O_CLOEXEC);

	if (!caller->pid)
		return failed(
			error,
			"the agent cannot see the caller's threads; run tt-vmd in the host's PID namespace");
	if (number && (namespace < 0 || !caller_lives(caller))) {
		/* Its namespace can no longer be told. */
		close_fd(&namespace);
		namespace = open("/proc/self/ns/pid", O_RDONLY | O_CLOEXEC);
	} else if (namespace < 0 || !caller_lives(caller)) {
		return failed(error,
			      "process %d, which connected, has ended; it must wait for the answer",
			      caller->pid);
	}
	if (number)
		return pin_in_namespace(namespace, *number, thread, error);
	*thread = (struct pinned_thread){ caller->pid, take_fd(&folder) };
	return 0;
}

bool pinned_exists(const struct pinned_thread *thread)
{
	return !faccessat(thread->folder, "stat", F_OK, 0);
}

void pinned_release(struct pinned_thread *thread)
{
	close_fd(&thread->folder);
}

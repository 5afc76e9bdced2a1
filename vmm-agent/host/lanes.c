// SPDX-License-Identifier: GPL-2.0-only
#include "host/lanes.h"

#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/queue.h>

#include "base/clock.h"

struct posted_call {
	STAILQ_ENTRY(posted_call) link;
	void (*with_argument)(void *argument);
	void *argument;
	void (*with_name)(const char *lane);
	bool *done; /* while somebody waits for it */
};

STAILQ_HEAD(calls, posted_call);

struct lane {
	LIST_ENTRY(lane) link;
	char *name;
	struct calls calls;
	bool is_overdue;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t some_call_is_done;
static LIST_HEAD(, lane) lanes;
static struct calls for_loop = STAILQ_HEAD_INITIALIZER(for_loop);
/* Counts the loop's calls. */
static int bell = -1;

static struct posted_call *add_call(struct calls *calls, struct posted_call call)
{
	struct posted_call *copy = allocate(1, sizeof(*copy));

	*copy = call;
	STAILQ_INSERT_TAIL(calls, copy, link);
	return copy;
}

/* Returns NULL if there is none, and the lane is then closed. */
static struct posted_call *take_call(struct lane *lane)
{
	struct posted_call *call;

	pthread_mutex_lock(&lock);
	call = STAILQ_FIRST(&lane->calls);
	if (call)
		STAILQ_REMOVE_HEAD(&lane->calls, link);
	else
		LIST_REMOVE(lane, link);
	pthread_mutex_unlock(&lock);
	return call;
}

static void finish_call(struct posted_call *call)
{
	pthread_mutex_lock(&lock);
	if (call->done) {
		*call->done = true;
		pthread_cond_broadcast(&some_call_is_done);
	}
	pthread_mutex_unlock(&lock);
	free(call);
}

static void *work_off(void *argument)
{
	struct lane *lane = argument;

	for (struct posted_call *call = take_call(lane); call; call = take_call(lane)) {
		if (call->with_name)
			call->with_name(lane->name);
		else
			call->with_argument(call->argument);
		finish_call(call);
	}
	free(lane->name);
	free(lane);
	return NULL;
}

static struct lane *find_or_open_lane(const char *name)
{
	struct lane *lane;
	pthread_t thread;

	LIST_FOREACH(lane, &lanes, link) {
		if (!strcmp(lane->name, name))
			return lane;
	}
	lane = allocate(1, sizeof(*lane));
	lane->name = copy_text(name);
	STAILQ_INIT(&lane->calls);
	LIST_INSERT_HEAD(&lanes, lane, link);
	if (pthread_create(&thread, NULL, work_off, lane))
		exit_for_lack_of("threads");
	pthread_detach(thread);
	return lane;
}

void lane_post(const char *lane, void (*function)(void *argument), void *argument)
{
	pthread_mutex_lock(&lock);
	add_call(&find_or_open_lane(lane)->calls,
		 (struct posted_call){ .with_argument = function, .argument = argument });
	pthread_mutex_unlock(&lock);
}

void lane_post_once(const char *lane, void (*function)(const char *lane))
{
	struct calls *calls;
	struct posted_call *same;

	pthread_mutex_lock(&lock);
	calls = &find_or_open_lane(lane)->calls;
	STAILQ_FOREACH(same, calls, link) {
		if (same->with_name == function)
			break;
	}
	if (!same)
		add_call(calls, (struct posted_call){ .with_name = function });
	pthread_mutex_unlock(&lock);
}

bool lane_call_within(const char *name, uint64_t patience_ns, void (*function)(void *argument),
		      void *argument)
{
	uint64_t end_ns = clock_ns(CLOCK_MONOTONIC) + patience_ns;
	struct timespec end = { (time_t)(end_ns / NS_PER_SECOND), (long)(end_ns % NS_PER_SECOND) };
	struct posted_call *call;
	struct lane *lane;
	bool done = false;

	pthread_mutex_lock(&lock);
	lane = find_or_open_lane(name);
	call = add_call(&lane->calls, (struct posted_call){ .with_argument = function,
							    .argument = argument,
							    .done = &done });
	/* The lane and the call are there for as long as that is not done. */
	while (!done && !lane->is_overdue) {
		if (pthread_cond_timedwait(&some_call_is_done, &lock, &end) && !done)
			lane->is_overdue = true;
	}
	if (!done)
		call->done = NULL;
	pthread_mutex_unlock(&lock);
	return done;
}

void loop_post(void (*function)(void *argument), void *argument)
{
	pthread_mutex_lock(&lock);
	add_call(&for_loop,
		 (struct posted_call){ .with_argument = function, .argument = argument });
	pthread_mutex_unlock(&lock);
	eventfd_write(bell, 1);
}

static int on_bell(sd_event_source *source, int fd, uint32_t events, void *unused)
{
	struct posted_call *call AUTO_FREE = NULL;
	eventfd_t one;

	if (eventfd_read(bell, &one))
		return 0;
	pthread_mutex_lock(&lock);
	call = STAILQ_FIRST(&for_loop);
	STAILQ_REMOVE_HEAD(&for_loop, link);
	pthread_mutex_unlock(&lock);
	call->with_argument(call->argument);
	return 0;
}

int lanes_start(sd_event *loop, struct error *error)
{
	pthread_condattr_t attributes;
	int cause;

	pthread_condattr_init(&attributes);
	pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
	pthread_cond_init(&some_call_is_done, &attributes);
	bell = eventfd(0, EFD_SEMAPHORE | EFD_CLOEXEC);
	if (bell < 0)
		return failed_by(error, errno, "cannot make an eventfd");
	cause = -sd_event_add_io(loop, NULL, bell, EPOLLIN, on_bell, NULL);
	return cause ? failed_by(error, cause, "cannot watch an eventfd") : 0;
}

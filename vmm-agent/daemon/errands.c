// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/errands.h"

#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/queue.h>

struct errand {
	STAILQ_ENTRY(errand) link;
	void (*with_argument)(void *argument);
	void *argument;
	void (*with_name)(const char *lane);
};

STAILQ_HEAD(errands, errand);

struct lane {
	LIST_ENTRY(lane) link;
	char *name;
	struct errands errands;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, lane) lanes;
static struct errands for_loop = STAILQ_HEAD_INITIALIZER(for_loop);
/* Counts the loop's errands. */
static int bell = -1;

static void add_errand(struct errands *errands, struct errand errand)
{
	struct errand *copy = allocate(1, sizeof(*copy));

	*copy = errand;
	STAILQ_INSERT_TAIL(errands, copy, link);
}

/* Returns NULL if there is none, and the lane is then closed. */
static struct errand *take_errand(struct lane *lane)
{
	struct errand *errand;

	pthread_mutex_lock(&lock);
	errand = STAILQ_FIRST(&lane->errands);
	if (errand)
		STAILQ_REMOVE_HEAD(&lane->errands, link);
	else
		LIST_REMOVE(lane, link);
	pthread_mutex_unlock(&lock);
	return errand;
}

static void *work_off(void *argument)
{
	struct lane *lane = argument;

	for (struct errand *errand = take_errand(lane); errand; errand = take_errand(lane)) {
		if (errand->with_name)
			errand->with_name(lane->name);
		else
			errand->with_argument(errand->argument);
		free(errand);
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
	STAILQ_INIT(&lane->errands);
	LIST_INSERT_HEAD(&lanes, lane, link);
	if (pthread_create(&thread, NULL, work_off, lane))
		exit_for_lack_of("threads");
	pthread_detach(thread);
	return lane;
}

void lane_post(const char *lane, void (*function)(void *argument), void *argument)
{
	pthread_mutex_lock(&lock);
	add_errand(&find_or_open_lane(lane)->errands,
		   (struct errand){ .with_argument = function, .argument = argument });
	pthread_mutex_unlock(&lock);
}

void lane_post_once(const char *lane, void (*function)(const char *lane))
{
	struct errands *errands;
	struct errand *same;

	pthread_mutex_lock(&lock);
	errands = &find_or_open_lane(lane)->errands;
	STAILQ_FOREACH(same, errands, link) {
		if (same->with_name == function)
			break;
	}
	if (!same)
		add_errand(errands, (struct errand){ .with_name = function });
	pthread_mutex_unlock(&lock);
}

void loop_post(void (*function)(void *argument), void *argument)
{
	pthread_mutex_lock(&lock);
	add_errand(&for_loop, (struct errand){ .with_argument = function, .argument = argument });
	pthread_mutex_unlock(&lock);
	eventfd_write(bell, 1);
}

static int on_bell(sd_event_source *source, int fd, uint32_t events, void *unused)
{
	struct errand *errand AUTO_FREE = NULL;
	eventfd_t one;

	if (eventfd_read(bell, &one))
		return 0;
	pthread_mutex_lock(&lock);
	errand = STAILQ_FIRST(&for_loop);
	STAILQ_REMOVE_HEAD(&for_loop, link);
	pthread_mutex_unlock(&lock);
	errand->with_argument(errand->argument);
	return 0;
}

int errands_start(sd_event *loop, struct error *error)
{
	int cause;

	bell = eventfd(0, EFD_SEMAPHORE | EFD_CLOEXEC);
	if (bell < 0)
		return failed_by(error, errno, "cannot make an eventfd");
	cause = -sd_event_add_io(loop, NULL, bell, EPOLLIN, on_bell, NULL);
	return cause ? failed_by(error, cause, "cannot watch an eventfd") : 0;
}

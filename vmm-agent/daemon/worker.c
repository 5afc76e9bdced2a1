// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/worker.h"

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
	void (*with_text)(const char *text);
	char *text;
};

struct queue {
	STAILQ_HEAD(, errand) errands;
	int bell;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct queue for_worker = { STAILQ_HEAD_INITIALIZER(for_worker.errands), -1 };
static struct queue for_loop = { STAILQ_HEAD_INITIALIZER(for_loop.errands), -1 };

static bool is_waiting(const struct queue *queue, const struct errand *errand)
{
	const struct errand *other;

	STAILQ_FOREACH(other, &queue->errands, link) {
		if (other->with_text == errand->with_text && !strcmp(other->text, errand->text))
			return true;
	}
	return false;
}

static void post(struct queue *queue, struct errand errand)
{
	pthread_mutex_lock(&lock);
	if (errand.text && is_waiting(queue, &errand)) {
		free(errand.text);
	} else {
		struct errand *copy = allocate(1, sizeof(*copy));

		*copy = errand;
		STAILQ_INSERT_TAIL(&queue->errands, copy, link);
		eventfd_write(queue->bell, 1);
	}
	pthread_mutex_unlock(&lock);
}

void worker_post(void (*function)(void *argument), void *argument)
{
	post(&for_worker, (struct errand){ .with_argument = function, .argument = argument });
}

void worker_post_once(void (*function)(const char *text), const char *text)
{
	post(&for_worker, (struct errand){ .with_text = function, .text = copy_text(text) });
}

void loop_post(void (*function)(void *argument), void *argument)
{
	post(&for_loop, (struct errand){ .with_argument = function, .argument = argument });
}

/* The bell counts the errands, so this waits for one. */
static void run_next(struct queue *queue)
{
	struct errand *errand;
	eventfd_t one;

	if (eventfd_read(queue->bell, &one))
		return;
	pthread_mutex_lock(&lock);
	errand = STAILQ_FIRST(&queue->errands);
	STAILQ_REMOVE_HEAD(&queue->errands, link);
	pthread_mutex_unlock(&lock);

	if (errand->text)
		errand->with_text(errand->text);
	else
		errand->with_argument(errand->argument);
	free(errand->text);
	free(errand);
}

static void *work(void *unused)
{
	for (;;)
		run_next(&for_worker);
	return NULL;
}

static int on_bell(sd_event_source *source, int fd, uint32_t events, void *unused)
{
	run_next(&for_loop);
	return 0;
}

int worker_start(sd_event *loop, struct error *error)
{
	pthread_t thread;
	int cause;

	for_worker.bell = eventfd(0, EFD_SEMAPHORE | EFD_CLOEXEC);
	for_loop.bell = eventfd(0, EFD_SEMAPHORE | EFD_CLOEXEC);
	if (for_worker.bell < 0 || for_loop.bell < 0)
		return failed(error, "cannot make an eventfd: %m");
	cause = -sd_event_add_io(loop, NULL, for_loop.bell, EPOLLIN, on_bell, NULL);
	if (!cause)
		cause = pthread_create(&thread, NULL, work, NULL);
	return cause ? failed(error, "cannot start the worker: %s", strerror(cause)) : 0;
}

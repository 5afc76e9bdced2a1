// SPDX-License-Identifier: GPL-2.0-only
#include "verify/inquiry.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>

#include "api/client.h"
#include "base/clock.h"

/* Longer than an admission can keep the agent busy. */
#define PATIENCE_SECONDS 15

struct inquiry {
	pthread_t thread;
	sem_t asked, answered;
	bool is_open, ends;
	struct agent_answer answer;
};

/* In this order, a restart of the schedule in between shows as a change. */
int agent_answer_get(struct agent_answer *answer)
{
	*answer = (struct agent_answer){ 0 };
	if (api_call_within(PATIENCE_SECONDS, "list", NULL, &answer->list, &answer->error) ||
	    api_call_within(PATIENCE_SECONDS, "status", NULL, &answer->status, &answer->error))
		return -1;
	answer->ns = clock_ns(CLOCK_MONOTONIC);
	return 0;
}

void agent_answer_release(struct agent_answer *answer)
{
	json_release(&answer->list);
	json_release(&answer->status);
}

static void *keep_asking(void *argument)
{
	struct inquiry *inquiry = argument;

	for (;;) {
		if (sem_wait(&inquiry->asked))
			continue;
		if (inquiry->ends)
			return NULL;
		agent_answer_get(&inquiry->answer);
		sem_post(&inquiry->answered);
	}
}

int inquiry_create(struct inquiry **inquiry, struct error *error)
{
	struct inquiry *made = allocate(1, sizeof(*made));
	int cause;

	sem_init(&made->asked, 0, 0);
	sem_init(&made->answered, 0, 0);
	cause = pthread_create(&made->thread, NULL, keep_asking, made);
	if (cause) {
		free(made);
		return failed_by(error, cause, "cannot start a thread");
	}
	*inquiry = made;
	return 0;
}

void inquiry_release(struct inquiry **inquiry)
{
	struct agent_answer unread CLEANUP(agent_answer_release) = { 0 };

	if (!*inquiry)
		return;
	inquiry_close(*inquiry, SSM_NEVER, &unread);
	(*inquiry)->ends = true;
	sem_post(&(*inquiry)->asked);
	pthread_join((*inquiry)->thread, NULL);
	free(*inquiry);
	*inquiry = NULL;
}

bool inquiry_is_open(const struct inquiry *inquiry)
{
	return inquiry->is_open;
}

void inquiry_open(struct inquiry *inquiry)
{
	inquiry->is_open = true;
	sem_post(&inquiry->asked);
}

bool inquiry_close(struct inquiry *inquiry, u64 until_ns, struct agent_answer *answer)
{
	struct timespec until = { (time_t)(until_ns / NS_PER_SECOND),
				  (long)(until_ns % NS_PER_SECOND) };

	if (!inquiry->is_open)
		return false;
	while (sem_clockwait(&inquiry->answered, CLOCK_MONOTONIC, &until)) {
		if (clock_ns(CLOCK_MONOTONIC) >= until_ns)
			return false;
	}
	inquiry->is_open = false;
	*answer = inquiry->answer;
	return true;
}

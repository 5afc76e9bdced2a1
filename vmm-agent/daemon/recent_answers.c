// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/recent_answers.h"

#include <pthread.h>
#include <stdlib.h>

static struct remembered {
	json_object *params;
	char *answer;
} recent[1024];
static size_t count;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

char *recent_answers_recall(json_object *params)
{
	char *answer = NULL;

	pthread_mutex_lock(&lock);
	for (size_t i = 0; !answer && i < count && i < ARRAY_SIZE(recent); i++) {
		if (json_object_equal(recent[i].params, params))
			answer = copy_text(recent[i].answer);
	}
	pthread_mutex_unlock(&lock);
	return answer;
}

void recent_answers_remember(json_object *params, const char *answer)
{
	struct remembered *oldest;

	pthread_mutex_lock(&lock);
	oldest = &recent[count++ % ARRAY_SIZE(recent)];
	json_object_put(oldest->params);
	free(oldest->answer);
	*oldest = (struct remembered){ .answer = copy_text(answer) };
	json_object_deep_copy(params, &oldest->params, NULL);
	pthread_mutex_unlock(&lock);
}

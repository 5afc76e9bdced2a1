// SPDX-License-Identifier: GPL-2.0-only
#include "host/history.h"

#include <pthread.h>

#include "base/clock.h"
#include "base/json.h"

/* Transient VMs come and go with new UUIDs, so the oldest are forgotten. */
#define MOST_REMEMBERED 8192
#define MOMENT_NS (10 * NS_PER_SECOND)

/* Any other value is when it stopped. */
enum { STOPPED = 0, RUNNING = -1, REMOVED = -2 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static json_object *by_uuid;

static void remember(const char *uuid, int64_t state)
{
	by_uuid = by_uuid ? by_uuid : json_object_new_object();
	json_object_object_del(by_uuid, uuid);
	if (json_object_object_length(by_uuid) == MOST_REMEMBERED) {
		struct json_object_iterator oldest = json_object_iter_begin(by_uuid);

		json_object_object_del(by_uuid, json_object_iter_peek_name(&oldest));
	}
	json_put_int(by_uuid, uuid, state);
}

void history_has_policy(const char *uuid, bool running)
{
	pthread_mutex_lock(&lock);
	remember(uuid, running ? RUNNING : STOPPED);
	pthread_mutex_unlock(&lock);
}

void history_runs_on(const char *uuid)
{
	pthread_mutex_lock(&lock);
	if (json_int(by_uuid, uuid) != REMOVED)
		remember(uuid, RUNNING);
	pthread_mutex_unlock(&lock);
}

void history_policy_removed(const char *uuid)
{
	pthread_mutex_lock(&lock);
	remember(uuid, REMOVED);
	pthread_mutex_unlock(&lock);
}

void history_stops(const char *uuid)
{
	pthread_mutex_lock(&lock);
	if (json_int(by_uuid, uuid) == RUNNING)
		json_put_int(by_uuid, uuid, (int64_t)clock_ns(CLOCK_MONOTONIC));
	pthread_mutex_unlock(&lock);
}

bool history_has_just_stopped(const char *uuid)
{
	int64_t stopped_ns;

	pthread_mutex_lock(&lock);
	stopped_ns = json_int(by_uuid, uuid);
	if (stopped_ns)
		json_put_int(by_uuid, uuid, STOPPED);
	pthread_mutex_unlock(&lock);
	return stopped_ns > 0 && clock_ns(CLOCK_MONOTONIC) - (uint64_t)stopped_ns < MOMENT_NS;
}

bool history_forget(const char *uuid)
{
	bool known;

	pthread_mutex_lock(&lock);
	known = json_has(by_uuid, uuid) && json_int(by_uuid, uuid) != REMOVED;
	if (by_uuid)
		json_object_object_del(by_uuid, uuid);
	pthread_mutex_unlock(&lock);
	return known;
}

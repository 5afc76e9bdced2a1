// SPDX-License-Identifier: GPL-2.0-only
#include "host/storms.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/lock.h"

#define BURST 20
#define PACE_NS (60 * NS_PER_SECOND)
/* Any further ones count as the last of these. */
#define MOST_STORMS 4096

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct storm {
	char *key;
	unsigned long long calm_at_ns; /* when it may have a whole burst again */
	json_object *held;
	int64_t nr_held;
} * storms;
static size_t nr_storms;

static struct storm *storm_of(json_object *notice, unsigned long long now_ns)
{
	char *key AUTO_FREE =
		format_text("%s %s", json_string(notice, "event"), json_string(notice, "name"));
	struct storm *calm = NULL;

	for (size_t i = 0; i < nr_storms; i++) {
		if (!strcmp(storms[i].key, key))
			return &storms[i];
		if (!storms[i].held && storms[i].calm_at_ns <= now_ns)
			calm = &storms[i];
	}
	if (!calm && nr_storms == MOST_STORMS)
		return &storms[MOST_STORMS - 1];
	if (!calm) {
		storms = grow(storms, nr_storms, sizeof(*storms));
		calm = &storms[nr_storms++];
		*calm = (struct storm){ 0 };
	}
	free(calm->key);
	calm->key = copy_text(key);
	return calm;
}

static bool take_turn(struct storm *storm, unsigned long long now_ns)
{
	if (storm->calm_at_ns > now_ns + (BURST - 1) * PACE_NS)
		return false;
	storm->calm_at_ns = (storm->calm_at_ns > now_ns ? storm->calm_at_ns : now_ns) + PACE_NS;
	return true;
}

static void note_left_out(json_object *notice, int64_t count)
{
	if (count)
		json_put_int(notice, "left_out", count);
}

bool storms_let_pass(json_object *notice)
{
	LOCK_IN_SCOPE(&lock);
	unsigned long long now_ns = clock_ns(CLOCK_MONOTONIC);
	struct storm *storm = storm_of(notice, now_ns);

	json_object_put(storm->held);
	storm->held = NULL;
	if (take_turn(storm, now_ns)) {
		note_left_out(notice, storm->nr_held);
		storm->nr_held = 0;
		return true;
	}
	/* json-c's objects are not to be shared between threads. */
	json_object_deep_copy(notice, &storm->held, NULL);
	storm->nr_held++;
	return false;
}

json_object *storms_take_held(bool at_once)
{
	LOCK_IN_SCOPE(&lock);

	for (size_t i = 0; i < nr_storms; i++) {
		json_object *held = storms[i].held;

		if (!held || !(at_once || take_turn(&storms[i], clock_ns(CLOCK_MONOTONIC))))
			continue;
		note_left_out(held, storms[i].nr_held - 1);
		storms[i].held = NULL;
		storms[i].nr_held = 0;
		return held;
	}
	return NULL;
}

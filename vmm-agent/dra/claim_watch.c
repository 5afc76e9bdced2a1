// SPDX-License-Identifier: GPL-2.0-only
#include "dra/claim_watch.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/lock.h"
#include "dra/allocation.h"
#include "dra/cluster.h"
#include "dra/driver.h"

#define WATCH RESOURCE_API "/resourceclaims?watch=1&allowWatchBookmarks=1&timeoutSeconds=300&"
#define LONGEST_PAUSE_SECONDS 8

/* The server cannot choose claims by node, so all pass through here, and little of them is kept. */
struct view {
	json_object *here; /* whole claims */
	json_object *homeless; /* {"since_ns", "is_allocated"} */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct view current;
/* The watching thread's own. */
static struct view coming; /* while the server sends all claims that there are */
static char *version;

static void view_release(struct view *view)
{
	json_object_put(view->here);
	json_object_put(view->homeless);
}

/* json-c counts references without a lock, so threads share no object. */
static json_object *copy_of(json_object *object)
{
	json_object *copy = NULL;

	if (object && json_object_deep_copy(object, &copy, NULL))
		exit_for_lack_of("memory");
	return copy;
}

/* A class of the user's own shows only in the allocation. */
static bool asks_for_class(json_object *claim)
{
	json_object *request, *alternative;

	json_for_each(request, json_get(json_get(json_get(claim, "spec"), "devices"), "requests")) {
		if (!strcmp(json_string(json_get(request, "exactly"), "deviceClassName"),
			    DEVICE_CLASS))
			return true;
		json_for_each(alternative, json_get(request, "firstAvailable")) {
			if (!strcmp(json_string(alternative, "deviceClassName"), DEVICE_CLASS))
				return true;
		}
	}
	return false;
}

/* Says if the claim has or had cores here. */
static bool take_in(struct view *view, json_object *claim, bool is_deleted)
{
	const char *uid = json_string(json_get(claim, "metadata"), "uid");
	json_object *former = json_get(current.homeless, uid), *result, *entry;
	int64_t since_ns = json_int(former, "since_ns") ?: (int64_t)clock_ns(CLOCK_MONOTONIC);
	bool was_here = json_has(view->here, uid), is_here = false;
	bool is_homeless = !claim_results(claim) && (former || was_here || asks_for_class(claim));

	json_for_each(result, claim_results(claim)) {
		is_here |= result_is_on(result, driver.node);
		is_homeless |= !strcmp(json_string(result, "driver"), DRIVER) &&
			       !result_has_condition(claim, result, CONDITION_HELD);
	}
	/* They can be large, and each round makes a copy. */
	json_object_object_del(claim, "spec");
	json_object_object_del(json_get(claim, "metadata"), "annotations");
	json_object_object_del(json_get(claim, "metadata"), "managedFields");
	json_object_object_del(view->here, uid);
	json_object_object_del(view->homeless, uid);
	if (is_here && !is_deleted)
		json_object_object_add(view->here, uid, copy_of(claim));
	if (is_homeless && !is_deleted) {
		entry = json_put_object(view->homeless, uid);
		json_put_int(entry, "since_ns", since_ns);
		json_put_bool(entry, "is_allocated", claim_results(claim));
	}
	return was_here || is_here;
}

/* Says if that concerns this node. */
static bool take_in_event(const char *type, json_object *claim)
{
	json_object *annotations = json_get(json_get(claim, "metadata"), "annotations");
	LOCK_IN_SCOPE(&lock);

	if (strcmp(type, "BOOKMARK") != 0)
		return take_in(coming.here ? &coming : &current, claim, !strcmp(type, "DELETED")) &&
		       !coming.here;
	if (!coming.here || !json_has(annotations, "k8s.io/initial-events-end"))
		return false;
	view_release(&current);
	current = coming;
	coming = (struct view){ 0 };
	return true;
}

static int hear_event(json_object *event, struct error *error)
{
	const char *type = json_string(event, "type");
	json_object *claim = json_get(event, "object");

	if (!json_object_is_type(json_get(claim, "metadata"), json_type_object) ||
	    !strcmp(type, "ERROR"))
		return failed(error,
			      "the claims are read anew, because their watch has failed: %.300s",
			      json_string(claim, "message"));
	free(version);
	version = copy_text(json_string(json_get(claim, "metadata"), "resourceVersion"));
	if (take_in_event(type, claim))
		driver_wake();
	return 0;
}

/* They come one by one, since anybody could make a page of a list too large to read. */
static void watch_until_failure(struct cluster *cluster, struct error *error)
{
	char *path AUTO_FREE =
		copy_text(WATCH "sendInitialEvents=true&resourceVersionMatch=NotOlderThan");

	view_release(&coming);
	coming = (struct view){ json_object_new_object(), json_object_new_object() };
	while (!cluster_watch(cluster, path, hear_event, error)) {
		if (coming.here) {
			error_set(error, STATUS_FAILED, "the API server has not sent all claims");
			return;
		}
		free(path);
		path = format_text(WATCH "resourceVersion=%s", version);
		sleep(1);
	}
}

static void *follow_claims(void *unused)
{
	struct cluster cluster = { 0 };
	unsigned int pause_seconds = 1;
	char *trouble = NULL;
	struct error error;

	for (;;) {
		watch_until_failure(&cluster, &error);
		if (!coming.here) {
			driver_log_change(&trouble, NULL);
			pause_seconds = 1;
		}
		driver_log_change(&trouble, &error);
		sleep(pause_seconds);
		pause_seconds *= pause_seconds < LONGEST_PAUSE_SECONDS ? 2 : 1;
	}
	return NULL;
}

int claim_watch_start(struct error *error)
{
	return driver_start_thread(follow_claims, NULL, error);
}

json_object *claim_watch_here(void)
{
	LOCK_IN_SCOPE(&lock);

	return copy_of(current.here);
}

bool claim_watch_is_homeless(const char *uid)
{
	LOCK_IN_SCOPE(&lock);

	return json_has(current.homeless, uid);
}

json_object *claim_watch_newcomers(uint64_t from_ns, uint64_t until_ns)
{
	json_object *uids = json_object_new_object();
	struct json_object_iter each;
	LOCK_IN_SCOPE(&lock);

	if (!current.homeless)
		return uids;
	json_object_object_foreachC(current.homeless, each) {
		uint64_t since_ns = (uint64_t)json_int(each.val, "since_ns");

		if (!json_flag(each.val, "is_allocated") && since_ns > from_ns &&
		    since_ns < until_ns)
			json_put_bool(uids, each.key, true);
	}
	return uids;
}

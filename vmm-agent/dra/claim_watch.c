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

#define CLAIMS RESOURCE_API "/resourceclaims"
#define PAGE_CLAIMS 100
#define PAGE_BYTES (1UL << 20)
#define LONGEST_PAUSE_SECONDS 8

/* The server cannot choose claims by node, so all pass through here, and little of them is kept. */
struct view {
	json_object *here; /* whole claims */
	json_object *homeless; /* {"since_ns", "is_allocated"} */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct view current;
/* The watching thread's own. */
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
	if (is_here && *uid) {
		json_object_object_del(claim, "spec");
		json_object_object_del(json_get(claim, "metadata"), "annotations");
		json_object_object_del(json_get(claim, "metadata"), "managedFields");
	}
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

static void note_version(json_object *object)
{
	free(version);
	version = copy_text(json_string(json_get(object, "metadata"), "resourceVersion"));
}

static void take_in_page(struct view *view, json_object *page)
{
	LOCK_IN_SCOPE(&lock);
	json_object *claim;

	json_for_each(claim, json_get(page, "items"))
		take_in(view, claim, false);
}

static void swap_view(struct view *view)
{
	LOCK_IN_SCOPE(&lock);
	struct view former = current;

	current = *view;
	*view = former;
}

static int fetch_page(struct cluster *cluster, const char *token, int size, json_object **page,
		      struct error *error)
{
	char *escaped = curl_easy_escape(NULL, token, 0);
	char *path AUTO_FREE = format_text(CLAIMS "?limit=%d&continue=%s", size, escaped ?: "");
	int result;

	curl_free(escaped);
	cluster->answer_limit = size > 1 ? PAGE_BYTES : 0;
	result = cluster_call(cluster, "GET", path, NULL, page, error);
	cluster->answer_limit = 0;
	return result;
}

/* Anybody's claims can make a page too large to read, so the claims of such a page come one by one. */
static int list_claims(struct cluster *cluster, struct error *error)
{
	struct view view CLEANUP(view_release) = { json_object_new_object(),
						   json_object_new_object() };
	char *token AUTO_FREE = copy_text("");
	int nr_single = 0;

	do {
		json_object *page AUTO_JSON = NULL;

		if (!nr_single && fetch_page(cluster, token, PAGE_CLAIMS, &page, error))
			nr_single = PAGE_CLAIMS;
		if (nr_single && fetch_page(cluster, token, 1, &page, error))
			return -1;
		nr_single -= nr_single > 0;
		take_in_page(&view, page);
		note_version(page);
		free(token);
		token = copy_text(json_string(json_get(page, "metadata"), "continue"));
	} while (*token);
	swap_view(&view);
	driver_wake();
	return 0;
}

static int hear_event(json_object *event, struct error *error)
{
	const char *type = json_string(event, "type");
	json_object *claim = json_get(event, "object");
	LOCK_IN_SCOPE(&lock);

	if (!claim || !strcmp(type, "ERROR"))
		return failed(error,
			      "the claims are listed anew, because their watch has failed: %.300s",
			      json_string(claim, "message"));
	note_version(claim);
	if (strcmp(type, "BOOKMARK") != 0 && take_in(&current, claim, !strcmp(type, "DELETED")))
		driver_wake();
	return 0;
}

static int watch_claims(struct cluster *cluster, struct error *error)
{
	char *path AUTO_FREE = format_text(
		CLAIMS "?watch=1&allowWatchBookmarks=1&timeoutSeconds=300&resourceVersion=%s",
		version);

	return cluster_watch(cluster, path, hear_event, error);
}

static void *follow_claims(void *unused)
{
	struct cluster cluster = { 0 };
	unsigned int pause_seconds = 1;
	char *trouble = NULL;
	struct error error;

	for (;;) {
		if (!list_claims(&cluster, &error)) {
			driver_log_change(&trouble, NULL);
			pause_seconds = 1;
			while (!watch_claims(&cluster, &error))
				sleep(1);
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

// SPDX-License-Identifier: GPL-2.0-only
#include "dra/pods.h"

#include <string.h>

#include "base/clock.h"
#include "base/process.h"
#include "base/text.h"
#include "dra/allocation.h"
#include "dra/cluster.h"
#include "dra/driver.h"
#include "dra/holding.h"

/* For a container to start its threads. */
#define PATIENCE_NS (20 * NS_PER_SECOND)
/* For its image to be fetched. */
#define START_NS (300 * NS_PER_SECOND)
#define REPEAT_NS (600 * NS_PER_SECOND)

static bool is_of_part(json_object *task, json_object *part)
{
	return !strcmp(json_string(task, "claim"), part_id(part));
}

bool pod_runs(json_object *entry, json_object *tasks)
{
	json_object *part, *task;

	json_for_each(part, json_get(entry, "parts")) {
		json_for_each(task, tasks) {
			if (is_of_part(task, part) && json_int(task, "container"))
				return true;
		}
	}
	return false;
}

static void put_now(json_object *object, const char *key)
{
	time_t now = time(NULL);
	struct tm parts;
	char text[32];

	strftime(text, sizeof(text), "%FT%TZ", gmtime_r(&now, &parts));
	json_put_string(object, key, text);
}

/* The ledger remembers when, so that `kubectl describe pod` is neither flooded nor left empty. */
static int warn(json_object *entry, const char *reason, const char *text, struct error *error)
{
	const char *namespace = json_string(entry, "namespace"),
		   *pod = json_string(json_get(entry, "pod"), "name");
	char *path AUTO_FREE = format_text("/api/v1/namespaces/%s/events", namespace);
	char *message AUTO_FREE = text_printable(text);
	json_object *event AUTO_JSON = json_object_new_object(),
			   *about = json_put_object(event, "involvedObject");
	uint64_t now_ns = clock_ns(CLOCK_MONOTONIC),
		 told_ns = (uint64_t)json_int(json_get(entry, "told_ns"), reason);

	if (!*pod || (told_ns && now_ns - told_ns < REPEAT_NS))
		return 0;
	json_put_string(json_put_object(event, "metadata"), "generateName", "tt-vm.");
	json_put_string(about, "apiVersion", "v1");
	json_put_string(about, "kind", "Pod");
	json_put_string(about, "namespace", namespace);
	json_put_string(about, "name", pod);
	json_put_string(about, "uid", json_string(json_get(entry, "pod"), "uid"));
	json_put_string(json_put_object(event, "source"), "component", DRIVER);
	json_put_string(json_put_object(event, "source"), "host", driver.node);
	json_put_string(event, "type", "Warning");
	json_put_string(event, "reason", reason);
	json_put_string(event, "message", message);
	json_put_int(event, "count", 1);
	put_now(event, "firstTimestamp");
	put_now(event, "lastTimestamp");
	if (cluster_call(&shared_cluster, "POST", path, event, NULL, error))
		return -1;
	driver_log("pod %s/%s: %s", namespace, pod, text);
	json_put_int(json_put_object(entry, "told_ns"), reason, (int64_t)now_ns);
	return ledger_write(entry, ledger_stage(entry), error);
}

static int evict(json_object *entry, const struct error *cause, struct error *error)
{
	json_object *eviction AUTO_JSON = json_object_new_object(), *pod = json_get(entry, "pod");
	char *path AUTO_FREE = format_text("/api/v1/namespaces/%s/pods/%s/eviction",
					   json_string(entry, "namespace"),
					   json_string(pod, "name"));
	char *text AUTO_FREE = format_text(
		"it has lost its slots on node %s and cannot get them back, so it is evicted: %s",
		driver.node, cause->message);

	if (warn(entry, "SlotsLost", text, error))
		return -1;
	json_put_string(eviction, "apiVersion", "policy/v1");
	json_put_string(eviction, "kind", "Eviction");
	json_put_string(json_put_object(eviction, "metadata"), "name", json_string(pod, "name"));
	json_put_string(json_put_object(json_put_object(eviction, "deleteOptions"),
					"preconditions"),
			"uid", json_string(pod, "uid"));
	return pod ? cluster_call(&shared_cluster, "POST", path, eviction, NULL, error) : 0;
}

/* NULL if it has ended, or has never started. */
static json_object *find_running_container(json_object *part)
{
	json_object *container = ledger_find_container(part_id(part));
	struct thread_status first;

	if (container && thread_read_status((pid_t)json_int(container, "tid"), &first) &&
	    !first.is_exiting && first.started_ns <= (uint64_t)json_int(container, "as_of_ns"))
		return container;
	json_object_put(container);
	return NULL;
}

/* They are gone if the module was loaded anew. */
static int get_slots_back(json_object *entry, json_object *part, json_object *container,
			  struct error *error)
{
	struct error cause;

	if (agent_call("claim", json_get(part, "terms"), NULL, &cause)) {
		if (cause.status != STATUS_FAILED)
			return evict(entry, &cause, error);
		return warn(entry, "SlotsLost", cause.message, error);
	}
	if (container && agent_call("attach", container, NULL, error))
		return -1;
	return warn(
		entry, "SlotsRestored",
		"the node's schedule was started anew, so the pod was without its slots for a moment",
		error);
}

static int tell_of_task(json_object *entry, json_object *task, json_object *container,
			struct error *error)
{
	bool has_settled = clock_ns(CLOCK_BOOTTIME) - (uint64_t)json_int(container, "as_of_ns") >
			   PATIENCE_NS;
	const char *name = json_string(task, "name");
	char *text AUTO_FREE = NULL;

	if (json_has(task, "awaits") && has_settled) {
		text = format_text("the slots of '%s' are unused: it waits for %s", name,
				   json_string(task, "awaits"));
		return warn(entry, "SlotsUnused", text, error);
	}
	if (json_has(task, "warning")) {
		text = format_text("'%s': %s", name, json_string(task, "warning"));
		return warn(entry, "SlotsUnused", text, error);
	}
	if (json_has(task, "trouble")) {
		text = format_text("'%s' is %s: %s", name, json_string(task, "trouble"),
				   json_string(task, "trouble_reason"));
		return warn(entry, "SlotsInTrouble", text, error);
	}
	return 0;
}

static int look_after_part(json_object *entry, json_object *part, json_object *container,
			   json_object *tasks, struct error *error)
{
	bool has_tasks = false, is_attached = true;
	json_object *task;

	json_for_each(task, tasks) {
		if (!is_of_part(task, part))
			continue;
		has_tasks = true;
		is_attached &= json_int(task, "container") == json_int(container, "tid");
		if (container && is_attached && tell_of_task(entry, task, container, error))
			return -1;
	}
	if (!has_tasks)
		return get_slots_back(entry, part, container, error);
	/* Either the driver was killed while it got them back, or the hook has run since the list was made. */
	return container && !is_attached ? agent_call("attach", container, NULL, error) : 0;
}

static bool was_never_taken(json_object *entry, json_object *part)
{
	json_object *container AUTO_JSON = ledger_find_container(part_id(part));

	return !container &&
	       clock_ns(CLOCK_MONOTONIC) - (uint64_t)json_int(entry, "since_ns") > START_NS;
}

int pod_look_after(json_object *entry, json_object *tasks, struct error *error)
{
	json_object *part;

	json_for_each(part, json_get(entry, "parts")) {
		json_object *container AUTO_JSON = find_running_container(part);

		if (look_after_part(entry, part, container, tasks, error) ||
		    (was_never_taken(entry, part) &&
		     warn(entry, "SlotsUnused",
			  "no container has taken the claim's slots; a container must list the claim in its resources, and the runtime must support CDI",
			  error)))
			return located(error, "claim %s/%s", json_string(entry, "namespace"),
				       json_string(entry, "name"));
	}
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "dra/pods.h"

#include <string.h>

#include "base/clock.h"
#include "base/process.h"
#include "dra/allocation.h"
#include "dra/holding.h"
#include "dra/pod_events.h"

/* For a container to start its threads. */
#define PATIENCE_NS (20 * NS_PER_SECOND)
/* For its image to be fetched. */
#define START_NS (300 * NS_PER_SECOND)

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
			return pod_evict(entry, &cause, error);
		pod_warn(entry, "SlotsLost", cause.message);
		return 0;
	}
	if (container && agent_call("attach", container, NULL, error))
		return -1;
	pod_warn(
		entry, "SlotsRestored",
		"the node's schedule was started anew, so the pod was without its slots for a moment");
	return 0;
}

static void tell_of_task(json_object *entry, json_object *task, json_object *container)
{
	bool has_settled = clock_ns(CLOCK_BOOTTIME) - (uint64_t)json_int(container, "as_of_ns") >
			   PATIENCE_NS;
	const char *name = json_string(task, "name"), *reason = "SlotsUnused";
	char *text AUTO_FREE = NULL;

	if (json_has(task, "awaits") && has_settled) {
		text = format_text("the slots of '%s' are unused: it waits for %s", name,
				   json_string(task, "awaits"));
	} else if (json_has(task, "warning")) {
		text = format_text("'%s': %s", name, json_string(task, "warning"));
	} else if (json_has(task, "trouble")) {
		text = format_text("'%s' is %s: %s", name, json_string(task, "trouble"),
				   json_string(task, "trouble_reason"));
		reason = "SlotsInTrouble";
	}
	if (text)
		pod_warn(entry, reason, text);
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
		if (container && is_attached)
			tell_of_task(entry, task, container);
	}
	if (!has_tasks)
		return get_slots_back(entry, part, container, error);
	/* Either the driver was killed while it got them back, or the hook has run since the list was made. */
	return container && !is_attached ? agent_call("attach", container, NULL, error) : 0;
}

/* A container that starts without the hook shows in no other way. */
static int watch_idleness(json_object *entry, json_object *part, bool is_idle, struct error *error)
{
	json_object *times = json_put_object(entry, "idle_since_ns");
	uint64_t now_ns = clock_ns(CLOCK_MONOTONIC),
		 since_ns = (uint64_t)json_int(times, part_id(part));

	if (is_idle != !!since_ns) {
		json_put_int(times, part_id(part), is_idle ? (int64_t)now_ns : 0);
		return ledger_write(entry, ledger_stage(entry), error);
	}
	if (is_idle && now_ns - since_ns > START_NS)
		pod_warn(
			entry, "SlotsUnused",
			"no container has the claim's slots; a container must list the claim in its resources, and the runtime must support CDI");
	return 0;
}

int pod_look_after(json_object *entry, json_object *tasks, struct error *error)
{
	json_object *part;
	int result = 0;

	/* The kubelet does not ask again for a claim that it remembers from an earlier pod. */
	if (ledger_stage(entry) == STAGE_HELD && pod_runs(entry, tasks))
		result = ledger_write(entry, STAGE_PREPARED, error);
	json_for_each(part, json_get(entry, "parts")) {
		json_object *container AUTO_JSON = find_running_container(part);

		if (ledger_stage(entry) == STAGE_PREPARED)
			result |= look_after_part(entry, part, container, tasks, error);
		result |= watch_idleness(entry, part, !container, error);
	}
	return result ? located(error, "claim %s/%s", json_string(entry, "namespace"),
				json_string(entry, "name")) :
			0;
}

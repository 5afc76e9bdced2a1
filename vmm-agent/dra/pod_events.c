// SPDX-License-Identifier: GPL-2.0-only
#include "dra/pod_events.h"

#include "base/clock.h"
#include "base/text.h"
#include "dra/cluster.h"
#include "dra/driver.h"
#include "dra/ledger.h"

#define REPEAT_NS (600 * NS_PER_SECOND)
#define QUIET_NS (30 * NS_PER_SECOND)

static void put_now(json_object *object, const char *key)
{
	time_t now = time(NULL);
	struct tm parts;
	char text[32];

	strftime(text, sizeof(text), "%FT%TZ", gmtime_r(&now, &parts));
	json_put_string(object, key, text);
}

/* The ledger remembers when, so that `kubectl describe pod` is neither flooded nor left empty. */
void pod_warn(json_object *entry, const char *reason, const char *text)
{
	const char *namespace = json_string(entry, "namespace"),
		   *pod = json_string(json_get(entry, "pod"), "name");
	char *path AUTO_FREE = format_text("/api/v1/namespaces/%s/events", namespace);
	char *message AUTO_FREE = text_printable(text);
	json_object *event AUTO_JSON = json_object_new_object(),
			   *about = json_put_object(event, "involvedObject");
	uint64_t now_ns = clock_ns(CLOCK_MONOTONIC),
		 told_ns = (uint64_t)json_int(json_get(entry, "told_ns"), reason);
	static uint64_t quiet_until_ns;
	struct error error;

	if (!*pod || now_ns < quiet_until_ns || (told_ns && now_ns - told_ns < REPEAT_NS))
		return;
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
	driver_log("pod %s/%s: %s", namespace, pod, text);
	if (cluster_call(&shared_cluster, "POST", path, event, NULL, &error)) {
		driver_log("cannot tell the pod: %s", error.message);
		/* Or each pod would wait for the server in turn. One that has answered has said no. */
		if (!shared_cluster.status) {
			quiet_until_ns = clock_ns(CLOCK_MONOTONIC) + QUIET_NS;
			return;
		}
	}
	json_put_int(json_put_object(entry, "told_ns"), reason, (int64_t)now_ns);
	ledger_write(entry, ledger_stage(entry), &error);
}

int pod_evict(json_object *entry, const struct error *cause, struct error *error)
{
	json_object *eviction AUTO_JSON = json_object_new_object(), *pod = json_get(entry, "pod");
	char *path AUTO_FREE = format_text("/api/v1/namespaces/%s/pods/%s/eviction",
					   json_string(entry, "namespace"),
					   json_string(pod, "name"));
	char *text AUTO_FREE = format_text(
		"it has lost its slots on node %s and cannot get them back, so it is evicted: %s",
		driver.node, cause->message);

	pod_warn(entry, "SlotsLost", text);
	json_put_string(eviction, "apiVersion", "policy/v1");
	json_put_string(eviction, "kind", "Eviction");
	json_put_string(json_put_object(eviction, "metadata"), "name", json_string(pod, "name"));
	json_put_string(json_put_object(json_put_object(eviction, "deleteOptions"),
					"preconditions"),
			"uid", json_string(pod, "uid"));
	return pod ? cluster_call(&shared_cluster, "POST", path, eviction, NULL, error) : 0;
}

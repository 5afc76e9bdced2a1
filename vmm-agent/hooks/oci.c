// SPDX-License-Identifier: GPL-2.0-only
#include "hooks/oci.h"

#include <limits.h>
#include <string.h>

#include "api/client.h"
#include "base/clock.h"
#include "base/text.h"
#include "model/policy_json.h"

#define ANNOTATION_PREFIX "tt-vm."

/* What CRI-O and containerd call these. CRI-O sets its own last, so a pod cannot forge them. */
static const char *const container_names[] = { "io.kubernetes.container.name",
					       "io.kubernetes.cri.container-name", NULL };
static const char *const namespaces[] = { "io.kubernetes.pod.namespace",
					  "io.kubernetes.cri.sandbox-namespace", NULL };
static const char *const pod_names[] = { "io.kubernetes.pod.name", "io.kubernetes.cri.sandbox-name",
					 NULL };
static const char *const container_types[] = { "io.kubernetes.cri-o.ContainerType",
					       "io.kubernetes.cri.container-type", NULL };

static const char *first_of(json_object *annotations, const char *const *keys)
{
	while (*keys && !json_has(annotations, *keys))
		keys++;
	return *keys ? json_string(annotations, *keys) : NULL;
}

char *oci_name_in_pod(json_object *state)
{
	json_object *annotations = json_get(state, "annotations");
	const char *namespace = first_of(annotations, namespaces),
		   *pod = first_of(annotations, pod_names);
	const char *container = first_of(annotations, container_names);

	if (!namespace || !pod || !container)
		return format_text("%.200s", json_string(state, "id"));
	return format_text("%.63s/%.128s/%.63s", namespace, pod, container);
}

/* A pod's annotations reach all its containers, and also the one that only holds it together. */
static int check_if_meant(json_object *annotations, bool *meant, struct error *error)
{
	const char *name = first_of(annotations, container_names), *wanted = NULL;
	char *list AUTO_FREE = NULL, *rest;

	*meant = strcmp(first_of(annotations, container_types) ?: "", "sandbox") != 0;
	if (json_read_string(annotations, ANNOTATION_PREFIX "container", &wanted, error))
		return -1;
	if (!wanted || !*meant)
		return 0;
	if (!name)
		return invalid(
			error,
			"container: '%.80s' cannot be matched, because the runtime gives this container no name; leave the annotation out",
			wanted);
	list = copy_text(wanted);
	rest = list;
	for (*meant = false; rest && !*meant;)
		*meant = !strcmp(strsep(&rest, ","), name);
	return 0;
}

static int read_annotation(const char *key, const char *value, json_object *params,
			   struct error *error)
{
	uint64_t count;

	if (!strcmp(key, "thread")) {
		json_put_words(params, "threads", value);
	} else if (!strcmp(key, "rt-threads")) {
		if (!text_to_number(value, INT_MAX, &count))
			return invalid(error, "rt-threads: '%.80s' is not a number", value);
		json_put_int(params, "rt_threads", (int64_t)count);
	} else if (strcmp(key, "container") != 0) {
		return policy_json_set(json_put_object(params, "policy"), key, value, error);
	}
	return 0;
}

/* Leaves @params empty if the container asks for nothing. */
static int read_annotations(json_object *annotations, json_object *params, struct error *error)
{
	struct policy *only_checked AUTO_POLICY = NULL;
	struct json_object_iter member;
	bool meant;

	if (!json_object_is_type(annotations, json_type_object))
		return 0;
	if (check_if_meant(annotations, &meant, error))
		return -1;
	json_object_object_foreachC(annotations, member) {
		const char *value = "";

		if (meant && text_starts_with(member.key, ANNOTATION_PREFIX) &&
		    (json_read_string(annotations, member.key, &value, error) ||
		     read_annotation(member.key + strlen(ANNOTATION_PREFIX), value, params, error)))
			return -1;
	}
	return json_object_object_length(params) ?
		       policy_read(json_put_object(params, "policy"), &only_checked, error) :
		       0;
}

static int admit(json_object *state, const char *id, struct error *error)
{
	json_object *params AUTO_JSON = json_object_new_object(), *result AUTO_JSON = NULL;
	json_object *annotations = json_get(state, "annotations");
	char *name AUTO_FREE = format_text("%.200s/%lld", id, (long long)json_int(state, "pid"));
	uint64_t pid = 0;

	if (read_annotations(annotations, params, error))
		return located(error, "the '" ANNOTATION_PREFIX "' annotations");
	if (!json_object_object_length(params))
		return 0;
	if (first_of(annotations, namespaces))
		json_put_string(params, "namespace", first_of(annotations, namespaces));
	if (json_require(state, "pid", error) ||
	    json_read_number(state, "pid", INT_MAX, &pid, error))
		return -1;
	json_put_int(params, "tid", (int64_t)pid);
	json_put_int(params, "as_of_ns", (int64_t)clock_ns(CLOCK_BOOTTIME));
	json_put_string(params, "name", name);
	return api_call("run", params, &result, error);
}

int oci_hook(struct error *error)
{
	json_object *state AUTO_JSON = NULL;
	const char *id = "";

	if (json_read_file("-", &state, error))
		return -1;
	if (json_require_string(state, "id", &id, error))
		return located(error, "the container's state");
	/* The kernel has freed the slots as the thread exited, even if the agent is down. */
	if (!strcmp(json_string(state, "status"), "stopped"))
		return 0;
	return admit(state, id, error) ? located(error, "container '%.80s'", id) : 0;
}

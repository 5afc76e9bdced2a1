// SPDX-License-Identifier: GPL-2.0-only
#include "hooks/oci.h"

#include <limits.h>
#include <string.h>

#include "api/client.h"
#include "base/clock.h"
#include "base/text.h"
#include "model/policy.h"

#define ANNOTATION_PREFIX "tt-vm."

static int read_annotations(json_object *annotations, json_object *policy, struct error *error)
{
	struct json_object_iter member;

	if (!json_object_is_type(annotations, json_type_object))
		return 0;
	json_object_object_foreachC(annotations, member) {
		const char *value = "";

		if (text_starts_with(member.key, ANNOTATION_PREFIX) &&
		    (json_read_string(annotations, member.key, &value, error) ||
		     policy_set_text(policy, member.key + strlen(ANNOTATION_PREFIX), value, error)))
			return -1;
	}
	return policy_check(policy, error);
}

static int admit(json_object *state, const char *id, struct error *error)
{
	json_object *params AUTO_JSON = json_object_new_object(), *result AUTO_JSON = NULL;
	json_object *policy = json_put_object(params, "policy");
	char *name AUTO_FREE = format_text("%.200s/%lld", id, (long long)json_int(state, "pid"));
	uint64_t pid = 0;

	if (read_annotations(json_get(state, "annotations"), policy, error))
		return located(error, "the '" ANNOTATION_PREFIX "' annotations");
	if (!json_object_object_length(policy))
		return 0;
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

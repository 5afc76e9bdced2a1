// SPDX-License-Identifier: GPL-2.0-only
#include "dra/answers.h"

#include "base/text.h"
#include "dra/allocation.h"
#include "dra/cluster.h"
#include "dra/driver.h"

enum answer answer_of(json_object *claim)
{
	enum answer answer = ANSWER_NOT_ASKED_FOR;
	json_object *result;

	json_for_each(result, claim_results(claim)) {
		if (!result_is_on(result, driver.node) ||
		    !json_length(json_get(result, "bindingConditions")))
			continue;
		if (result_has_condition(claim, result, CONDITION_REFUSED))
			return ANSWER_REFUSED;
		if (!result_has_condition(claim, result, CONDITION_HELD))
			return ANSWER_AWAITED;
		answer = ANSWER_HELD;
	}
	return answer;
}

static void add_entry(json_object *entries, json_object *result, const struct error *refusal)
{
	static const char *const keys[] = { "driver", "pool", "device", "shareID" };
	static const char *const reasons[] = {
		[STATUS_DONE] = "Admitted",
		[STATUS_FAILED] = "Failed",
		[STATUS_INVALID] = "Invalid",
		[STATUS_REFUSED] = "NoRoom",
	};
	json_object *entry = json_append_object(entries);
	json_object *condition = json_append_object(json_put_array(entry, "conditions"));
	char *text AUTO_FREE = format_text("node %s: %s", driver.node,
					   refusal ? refusal->message : "the slots are held");
	char *message AUTO_FREE = text_printable(text);

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		if (json_has(result, keys[i]))
			json_put_string(entry, keys[i], json_string(result, keys[i]));
	}
	json_put_string(condition, "type", refusal ? CONDITION_REFUSED : CONDITION_HELD);
	json_put_string(condition, "status", "True");
	json_put_string(condition, "reason", reasons[refusal ? refusal->status : STATUS_DONE]);
	json_put_string(condition, "message", message);
	cluster_put_now(condition, "lastTransitionTime");
}

int answer_send(json_object *claim, const struct error *refusal, struct error *error)
{
	json_object *patch AUTO_JSON = json_object_new_object(),
			   *metadata = json_get(claim, "metadata");
	json_object *entries = json_put_array(json_put_object(patch, "status"), "devices"), *entry,
		    *result;
	struct claim_name name = claim_name_of(metadata);
	char *base AUTO_FREE = claim_path(&name), *path AUTO_FREE = format_text("%s/status", base);

	/* So that the answer cannot land on a later allocation. */
	json_put_string(json_put_object(patch, "metadata"), "resourceVersion",
			json_string(metadata, "resourceVersion"));
	json_for_each(entry, json_get(json_get(claim, "status"), "devices")) {
		if (!result_is_on(entry, driver.node))
			json_object_array_add(entries, json_object_get(entry));
	}
	json_for_each(result, claim_results(claim)) {
		if (result_is_on(result, driver.node))
			add_entry(entries, result, refusal);
	}
	if (!cluster_call(&shared_cluster, "PATCH", path, patch, NULL, error))
		return 0;
	/* The watch is about to bring the claim as it is now. */
	return shared_cluster.status == HTTP_CONFLICT || shared_cluster.status == HTTP_NOT_FOUND ?
		       0 :
		       -1;
}

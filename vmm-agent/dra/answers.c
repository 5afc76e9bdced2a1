// SPDX-License-Identifier: GPL-2.0-only
/*
 * The answer goes in protobuf. The server compares the allocation's opaque parameters byte for byte,
 * and any way through JSON, even a patch, would change their spaces and their order.
 */
#include "dra/answers.h"

#include <string.h>
#include <time.h>

#include "base/text.h"
#include "dra/allocation.h"
#include "dra/cluster.h"
#include "dra/driver.h"
#include "dra/grpc.h"
#include "messages.pb-c.h"

/* "k8s" and a NUL come before the message. */
#define MAGIC_SIZE 4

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

static Wire__Condition *new_condition(const struct error *refusal)
{
	static const char *const reasons[] = {
		[STATUS_DONE] = "Admitted",
		[STATUS_FAILED] = "Failed",
		[STATUS_INVALID] = "Invalid",
		[STATUS_REFUSED] = "NoRoom",
	};
	char *text AUTO_FREE = format_text("node %s: %s", driver.node,
					   refusal ? refusal->message : "the slots are held");
	Wire__Condition *condition = grpc_new(&wire__condition__descriptor);

	condition->type = copy_text(refusal ? CONDITION_REFUSED : CONDITION_HELD);
	condition->status = copy_text("True");
	condition->reason = copy_text(reasons[refusal ? refusal->status : STATUS_DONE]);
	condition->message = text_printable(text);
	condition->since = grpc_new(&wire__condition__time__descriptor);
	condition->since->seconds = time(NULL);
	return condition;
}

static Wire__DeviceStatus *new_entry(json_object *result, const struct error *refusal)
{
	Wire__DeviceStatus *entry = grpc_new(&wire__device_status__descriptor);

	entry->driver = copy_text(DRIVER);
	entry->pool = copy_text(json_string(result, "pool"));
	entry->device = copy_text(json_string(result, "device"));
	entry->share = copy_text(json_string(result, "shareID"));
	entry->conditions = allocate(1, sizeof(Wire__Condition *));
	entry->conditions[entry->n_conditions++] = new_condition(refusal);
	return entry;
}

static void replace_entries(Wire__ResourceClaim__Status *status, json_object *results,
			    const struct error *refusal)
{
	Wire__DeviceStatus **former AUTO_FREE = status->devices;
	size_t nr_former = status->n_devices;
	json_object *result;

	status->devices = allocate(nr_former + json_length(results), sizeof(Wire__DeviceStatus *));
	status->n_devices = 0;
	for (size_t i = 0; i < nr_former; i++) {
		if (pool_is_on(former[i]->driver, former[i]->pool, driver.node))
			grpc_release(&former[i]);
		else
			status->devices[status->n_devices++] = former[i];
	}
	json_for_each(result, results) {
		if (result_is_on(result, driver.node))
			status->devices[status->n_devices++] = new_entry(result, refusal);
	}
}

static int update_status(json_object *claim, const struct error *refusal, struct error *error)
{
	struct claim_name name = claim_name_of(json_get(claim, "metadata"));
	char *path AUTO_FREE = claim_path(&name),
		   *status_path AUTO_FREE = format_text("%s/status", path);
	Wire__Envelope *envelope CLEANUP(grpc_release) = NULL;
	Wire__ResourceClaim *stored;
	BYTES(before);
	BYTES(after);

	if (cluster_call_in_protobuf(&shared_cluster, "GET", path, NULL, &before, error))
		return -1;
	if (before.size > MAGIC_SIZE)
		envelope = wire__envelope__unpack(NULL, before.size - MAGIC_SIZE,
						  before.data + MAGIC_SIZE);
	stored = envelope ? envelope->claim : NULL;
	if (!stored || !stored->metadata || !stored->status)
		return failed(error, "the API server's answer to GET %s is no claim", path);
	/* So that the answer cannot land on a later allocation. */
	if (strcmp(stored->metadata->version,
		   json_string(json_get(claim, "metadata"), "resourceVersion")) != 0)
		return 0;
	replace_entries(stored->status, claim_results(claim), refusal);
	after.size = MAGIC_SIZE + wire__envelope__get_packed_size(envelope);
	after.data = allocate(after.size, 1);
	memcpy(after.data, before.data, MAGIC_SIZE);
	wire__envelope__pack(envelope, after.data + MAGIC_SIZE);
	return cluster_call_in_protobuf(&shared_cluster, "PUT", status_path, &after, NULL, error);
}

int answer_send(json_object *claim, const struct error *refusal, struct error *error)
{
	if (!update_status(claim, refusal, error))
		return 0;
	/* The watch is about to bring the claim as it is now. */
	return shared_cluster.status == HTTP_CONFLICT || shared_cluster.status == HTTP_NOT_FOUND ?
		       0 :
		       -1;
}

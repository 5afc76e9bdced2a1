// SPDX-License-Identifier: GPL-2.0-only
#include "dra/slices.h"

#include <string.h>

#include "dra/allocation.h"
#include "dra/closures.h"
#include "dra/cluster.h"
#include "dra/driver.h"
#include "model/duration.h"

#define SLICES RESOURCE_API "/resourceslices"

/* The devices by their names, as the server had them when it was last asked. */
static json_object *published;

static int64_t consumed_on(const char *device, json_object *counted)
{
	struct json_object_iter claim;
	json_object *result;
	int64_t sum = 0;

	json_object_object_foreachC(counted, claim) {
		json_for_each(result, claim_results(claim.val)) {
			if (result_is_on(result, driver.node) &&
			    !strcmp(json_string(result, "device"), device) &&
			    !result_has_condition(claim.val, result, CONDITION_REFUSED))
				sum += quantity_value(json_string(
					json_get(result, "consumedCapacity"), CAPACITY));
		}
	}
	return sum;
}

static void add_device(json_object *devices, json_object *core, uint64_t slot_ns,
		       json_object *counted)
{
	char *name AUTO_FREE = format_text(DEVICE_PREFIX "%lld", (long long)json_int(core, "core"));
	int64_t claimable = json_int(core, "claimable_millicores");
	int64_t limit = consumed_on(name, counted) + closures_limit(json_int(core, "core"));
	char *amount AUTO_FREE =
		format_text("%lld", (long long)(claimable < limit ? claimable : limit));
	json_object *device = json_put_object(devices, name),
		    *attributes = json_put_object(device, "attributes");

	json_put_string(device, "name", name);
	json_put_int(json_put_object(attributes, "core"), "int", json_int(core, "core"));
	json_put_string(json_put_object(attributes, "slot"), "string", time_text(slot_ns).text);
	json_put_string(json_put_object(json_put_object(device, "capacity"), CAPACITY), "value",
			amount);
	json_put_bool(device, "allowMultipleAllocations", true);
	json_put_words(device, "bindingConditions", CONDITION_HELD);
	json_put_words(device, "bindingFailureConditions", CONDITION_REFUSED);
}

static int64_t capacity_of(json_object *device)
{
	return quantity_value(
		json_string(json_get(json_get(device, "capacity"), CAPACITY), "value"));
}

/* A server drops the members whose features are off, so those are not compared. */
static bool is_up_to_date(json_object *device, json_object *wanted)
{
	return capacity_of(device) == capacity_of(wanted) &&
	       json_object_equal(json_get(device, "attributes"), json_get(wanted, "attributes"));
}

/*
 * One device in each slice, since Kubernetes 1.34 never tries a second. One slice in each pool,
 * since the slices of a pool could not change together.
 */
static json_object *new_slice(json_object *device, int64_t generation)
{
	char *pool_name AUTO_FREE = format_text("%s/%s", driver.node, json_string(device, "name"));
	json_object *slice = json_object_new_object(), *spec = json_put_object(slice, "spec");
	json_object *pool = json_put_object(spec, "pool");

	json_put_string(spec, "driver", DRIVER);
	json_put_string(spec, "nodeName", driver.node);
	json_put_string(pool, "name", pool_name);
	json_put_int(pool, "generation", generation);
	json_put_int(pool, "resourceSliceCount", 1);
	json_object_array_add(json_put_array(spec, "devices"), json_object_get(device));
	return slice;
}

static int create_slice(json_object *device, struct error *error)
{
	char *name AUTO_FREE =
		format_text("%s-" DRIVER "-%s", driver.node, json_string(device, "name"));
	json_object *slice AUTO_JSON = new_slice(device, 1),
			   *metadata = json_put_object(slice, "metadata");
	json_object *owner = json_append_object(json_put_array(metadata, "ownerReferences"));

	if (cluster_find_node(&shared_cluster, error))
		return -1;
	json_put_string(metadata, "name", name);
	json_put_string(owner, "apiVersion", "v1");
	json_put_string(owner, "kind", "Node");
	json_put_string(owner, "name", driver.node);
	json_put_string(owner, "uid", driver.node_uid);
	json_put_bool(owner, "controller", true);
	return cluster_call(&shared_cluster, "POST", SLICES, slice, NULL, error);
}

static json_object *device_of(json_object *slice)
{
	json_object *devices = json_get(json_get(slice, "spec"), "devices");

	return json_length(devices) ? json_object_array_get_idx(devices, 0) : NULL;
}

static int update_slice(json_object *slice, json_object *wanted, struct error *error)
{
	char *path AUTO_FREE =
		format_text(SLICES "/%s", json_string(json_get(slice, "metadata"), "name"));
	json_object *patch AUTO_JSON = NULL;

	if (!wanted)
		return cluster_call(&shared_cluster, "DELETE", path, NULL, NULL, error);
	if (is_up_to_date(device_of(slice), wanted))
		return 0;
	patch = new_slice(wanted,
			  json_int(json_get(json_get(slice, "spec"), "pool"), "generation") + 1);
	return cluster_call(&shared_cluster, "PATCH", path, patch, NULL, error);
}

static int make_server_agree(json_object *wanted, struct error *error)
{
	char *path AUTO_FREE = format_text(
		SLICES "?fieldSelector=spec.nodeName%%3D%s,spec.driver%%3D" DRIVER, driver.node);
	json_object *list AUTO_JSON = NULL, *present AUTO_JSON = json_object_new_object(), *slice;
	struct json_object_iter device;

	if (cluster_call(&shared_cluster, "GET", path, NULL, &list, error))
		return -1;
	json_for_each(slice, json_get(list, "items")) {
		const char *name = json_string(device_of(slice), "name");

		json_put_bool(present, name, true);
		if (update_slice(slice, json_get(wanted, name), error))
			return -1;
	}
	json_object_object_foreachC(wanted, device) {
		if (!json_has(present, device.key) && create_slice(device.val, error))
			return -1;
	}
	return 0;
}

int slices_publish(json_object *capacity, json_object *counted, bool checks, struct error *error)
{
	json_object *wanted AUTO_JSON = json_object_new_object(), *core;

	json_for_each(core, json_get(capacity, "cores"))
		add_device(wanted, core, (uint64_t)json_int(capacity, "slot_ns"), counted);
	if (!checks && published && json_object_equal(published, wanted))
		return 0;
	json_object_put(published);
	published = NULL;
	if (make_server_agree(wanted, error))
		return -1;
	published = json_object_get(wanted);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "dra/allocation.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "dra/cluster.h"
#include "dra/driver.h"
#include "model/cpus.h"

#define NAME_LETTERS "abcdefghijklmnopqrstuvwxyz0123456789-."
#define NAME_LIMIT 253
#define UID_LIMIT 64
#define IO_REQUEST "io"
#define LARGEST_QUANTITY 1e15

static int check_name(const char *key, const char *name, size_t limit, struct error *error)
{
	if (!*name || *name == '.' || strlen(name) > limit || name[strspn(name, NAME_LETTERS)])
		return invalid(error, "the claim's %s, '%.80s', is not one that Kubernetes gives",
			       key, name);
	return 0;
}

int claim_name_check(const struct claim_name *claim, struct error *error)
{
	if (check_name("namespace", claim->namespace, NAME_LIMIT, error) ||
	    check_name("name", claim->name, NAME_LIMIT, error))
		return -1;
	return check_name("UID", claim->uid, UID_LIMIT, error);
}

struct claim_name claim_name_of(json_object *object)
{
	return (struct claim_name){ json_string(object, "namespace"), json_string(object, "name"),
				    json_string(object, "uid") };
}

char *claim_path(const struct claim_name *claim)
{
	return format_text(RESOURCE_API "/namespaces/%s/resourceclaims/%s", claim->namespace,
			   claim->name);
}

static json_object *allocated_devices(json_object *claim)
{
	return json_get(json_get(json_get(claim, "status"), "allocation"), "devices");
}

json_object *claim_results(json_object *claim)
{
	return json_get(allocated_devices(claim), "results");
}

/* Each core is a pool of its own, "NODE/core-N". */
bool result_is_on(json_object *result, const char *node)
{
	const char *pool = json_string(result, "pool");

	return !strcmp(json_string(result, "driver"), DRIVER) && text_starts_with(pool, node) &&
	       pool[strlen(node)] == '/';
}

bool result_has_condition(json_object *claim, json_object *result, const char *type)
{
	json_object *entry, *condition;

	json_for_each(entry, json_get(json_get(claim, "status"), "devices")) {
		if (strcmp(json_string(entry, "driver"), DRIVER) != 0 ||
		    strcmp(json_string(entry, "pool"), json_string(result, "pool")) != 0)
			continue;
		json_for_each(condition, json_get(entry, "conditions")) {
			if (!strcmp(json_string(condition, "type"), type) &&
			    !strcmp(json_string(condition, "status"), "True"))
				return true;
		}
	}
	return false;
}

int64_t quantity_value(const char *text)
{
	static const char *const suffixes[] = { "", "n", "u", "m", "k", "Ki", NULL };
	static const double factors[] = { 1, 1e-9, 1e-6, 1e-3, 1e3, 1024 };
	char *suffix;
	double value = strtod(text, &suffix);
	int index = text_find(suffix, suffixes);

	/* The other suffixes are for more than a core has. */
	value = index < 0 ? LARGEST_QUANTITY : value * factors[index];
	return value > 0 ? (int64_t)(value < LARGEST_QUANTITY ? value + 1e-9 : LARGEST_QUANTITY) :
			   0;
}

const char *part_id(json_object *part)
{
	return json_string(json_get(part, "terms"), "claim");
}

/* @chosen is "REQUEST" or "REQUEST/ALTERNATIVE". */
static bool config_applies(json_object *config, const char *request, const char *chosen)
{
	json_object *name;

	if (strcmp(json_string(json_get(config, "opaque"), "driver"), DRIVER) != 0)
		return false;
	json_for_each(name, json_get(config, "requests")) {
		const char *text = json_object_get_string(name) ?: "";

		if (!strcmp(text, request) || !strcmp(text, chosen))
			return true;
	}
	return !json_length(json_get(config, "requests"));
}

/* The class's parameters come first, so those of the claim replace them. */
static int gather_policy(json_object *claim, json_object *part, json_object *policy,
			 struct error *error)
{
	struct json_object_iter member;
	json_object *config;

	json_for_each(config, json_get(allocated_devices(claim), "config")) {
		json_object *parameters = json_get(json_get(config, "opaque"), "parameters");

		if (!config_applies(config, json_string(part, "request"),
				    json_string(part, "chosen")))
			continue;
		if (json_expect(parameters, json_type_object, error))
			return located(error, "parameters");
		json_object_object_foreachC(parameters, member) {
			if (strcmp(member.key, "apiVersion") != 0 &&
			    strcmp(member.key, "kind") != 0)
				json_object_object_add(policy, member.key,
						       json_object_get(member.val));
		}
	}
	if (!json_object_object_length(policy))
		return invalid(
			error,
			"it has no policy; add a 'config' whose opaque parameters for the driver " DRIVER
			" give a budget and a period");
	return 0;
}

static json_object *find_part(json_object *parts, const char *request)
{
	json_object *part;

	json_for_each(part, parts) {
		if (!strcmp(json_string(part, "request"), request))
			return part;
	}
	return NULL;
}

/* Takes from the policy what says whose the slots are. */
static int choose_threads(json_object *parts, json_object *part, json_object *terms,
			  struct error *error)
{
	json_object *policy = json_get(terms, "policy");
	bool has_io = find_part(parts, IO_REQUEST);
	bool is_vm = !json_has(policy, "thread") && !json_has(policy, "rt-threads") &&
		     (has_io || json_length(json_get(part, "shares")) > 1 ||
		      json_has(policy, "gang") || json_has(policy, "io") ||
		      json_has(policy, "vcpus"));
	const char *names = NULL;
	uint64_t count = 0;

	if (json_read_bool(policy, "vm", &is_vm, error) ||
	    json_read_string(policy, "thread", &names, error) ||
	    json_read_number(policy, "rt-threads", INT32_MAX, &count, error))
		return -1;
	if (names)
		json_put_words(terms, "threads", names);
	if (json_has(policy, "rt-threads"))
		json_put_int(terms, "rt_threads", (int64_t)count);
	json_put_string(terms, "for",
			!is_vm				     ? "program" :
			part == find_part(parts, IO_REQUEST) ? "io" :
							       "vcpus");
	json_put_bool(terms, "has_io", has_io);
	json_object_object_del(policy, "vm");
	json_object_object_del(policy, "thread");
	json_object_object_del(policy, "rt-threads");
	return 0;
}

static int make_terms(json_object *claim, json_object *allocation, size_t index,
		      struct error *error)
{
	json_object *parts = json_get(allocation, "parts"),
		    *part = json_object_array_get_idx(parts, index);
	json_object *terms = json_put_object(part, "terms"), *share;
	struct claim_name claim_name = claim_name_of(allocation);
	char *id AUTO_FREE = format_text("%s.%zu", claim_name.uid, index);
	char *name AUTO_FREE = format_text("%.63s/%.120s/%.63s", claim_name.namespace,
					   claim_name.name, json_string(part, "request"));

	json_put_string(terms, "claim", id);
	json_put_string(terms, "name", name);
	json_put_string(terms, "namespace", claim_name.namespace);
	json_for_each(share, json_get(part, "shares")) {
		int64_t millicores = json_int(share, "millicores");

		json_object_array_add(json_put_array(terms, "cores"),
				      json_object_get(json_get(share, "core")));
		if (!share_index || millicores < json_int(terms, "millicores"))
			json_put_int(terms, "millicores", millicores);
	}
	return gather_policy(claim, part, json_put_object(terms, "policy"), error) ?:
		       choose_threads(parts, part, terms, error);
}

static int read_share(json_object *result, json_object *share, struct error *error)
{
	const char *device = json_string(result, "device");
	/* A cluster that cannot share devices gives a claim the whole core. */
	const char *amount = json_has(result, "consumedCapacity") ?
				     json_string(json_get(result, "consumedCapacity"), CAPACITY) :
				     "1000";
	uint64_t core;

	if (!text_starts_with(device, DEVICE_PREFIX) ||
	    !text_to_number(device + strlen(DEVICE_PREFIX), SSM_MAX_CPUS - 1, &core))
		return invalid(error, "device: '%.80s' is none of this driver's", device);
	if (json_flag(result, "adminAccess"))
		return invalid(error,
			       "adminAccess: a core's time cannot be had without counting it");
	if (quantity_value(amount) < 1 || quantity_value(amount) > 1000)
		return invalid(
			error,
			CAPACITY
			": '%.80s' is not from 1 to 1000; write a fifth of a core as 200, with no 'm'",
			amount);
	json_put_string(share, "pool", json_string(result, "pool"));
	json_put_string(share, "device", device);
	json_put_int(share, "core", (int64_t)core);
	json_put_int(share, "millicores", quantity_value(amount));
	return 0;
}

static int add_share(json_object *parts, json_object *result, struct error *error)
{
	const char *chosen = json_string(result, "request");
	char *request AUTO_FREE = format_text("%.*s", (int)strcspn(chosen, "/"), chosen);
	json_object *part = find_part(parts, request) ?: json_append_object(parts);

	json_put_string(part, "request", request);
	json_put_string(part, "chosen", chosen);
	if (read_share(result, json_append_object(json_put_array(part, "shares")), error))
		return located(error, "request '%.80s'", request);
	return 0;
}

static void put_names(json_object *claim, const struct claim_name *name, json_object *allocation)
{
	json_object *user;

	json_put_string(allocation, "namespace", name->namespace);
	json_put_string(allocation, "name", name->name);
	json_put_string(allocation, "uid", name->uid);
	json_for_each(user, json_get(json_get(claim, "status"), "reservedFor")) {
		if (strcmp(json_string(user, "resource"), "pods") != 0 ||
		    json_has(allocation, "pod"))
			continue;
		json_put_string(json_put_object(allocation, "pod"), "name",
				json_string(user, "name"));
		json_put_string(json_put_object(allocation, "pod"), "uid",
				json_string(user, "uid"));
	}
}

int allocation_read(json_object *claim, const char *node, json_object **allocation,
		    struct error *error)
{
	json_object *made AUTO_JSON = json_object_new_object(),
			  *parts = json_put_array(made, "parts");
	struct claim_name name = claim_name_of(json_get(claim, "metadata"));
	json_object *result, *part;

	if (claim_name_check(&name, error))
		return -1;
	put_names(claim, &name, made);
	json_for_each(result, claim_results(claim)) {
		if (result_is_on(result, node) && add_share(parts, result, error))
			return -1;
	}
	if (!json_length(parts))
		return invalid(error, "the claim has no core of node '%s'", node);
	json_for_each(part, parts) {
		if (make_terms(claim, made, part_index, error))
			return located(error, "request '%.80s'", json_string(part, "request"));
	}
	*allocation = json_object_get(made);
	return 0;
}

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
#define DIGITS "0123456789"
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
bool pool_is_on(const char *pools_driver, const char *pool, const char *node)
{
	return !strcmp(pools_driver, DRIVER) && text_starts_with(pool, node) &&
	       pool[strlen(node)] == '/';
}

bool result_is_on(json_object *result, const char *node)
{
	return pool_is_on(json_string(result, "driver"), json_string(result, "pool"), node);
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

/* A config may name a request, or the alternative that was chosen for it. */
static bool names_share(json_object *config, json_object *share)
{
	json_object *name;

	json_for_each(name, json_get(config, "requests")) {
		const char *text = json_object_get_string(name) ?: "";

		if (!strcmp(text, json_string(share, "request")) ||
		    !strcmp(text, json_string(share, "chosen")))
			return true;
	}
	return !json_length(json_get(config, "requests"));
}

static int add_parameters(json_object *config, json_object *shares, json_object *policy,
			  struct error *error)
{
	json_object *parameters = json_get(json_get(config, "opaque"), "parameters"), *share;
	struct json_object_iter member;
	size_t nr_named = 0;

	json_for_each(share, shares)
		nr_named += names_share(config, share);
	if (!nr_named || strcmp(json_string(json_get(config, "opaque"), "driver"), DRIVER) != 0)
		return 0;
	if (nr_named < json_length(shares))
		return invalid(
			error,
			"config: it names only some of the requests that are numbered with this one; give them one policy, whose 'vcpus' may set a vCPU apart");
	if (json_expect(parameters, json_type_object, error))
		return located(error, "parameters");
	json_object_object_foreachC(parameters, member) {
		if (strcmp(member.key, "apiVersion") != 0 && strcmp(member.key, "kind") != 0)
			json_object_object_add(policy, member.key, json_object_get(member.val));
	}
	return 0;
}

/* A scheduler need not note which request a class's config came with. */
static int check_classes_agree(json_object *claim, struct error *error)
{
	json_object *config, *first = NULL;

	json_for_each(config, json_get(allocated_devices(claim), "config")) {
		json_object *opaque = json_get(config, "opaque");

		if (strcmp(json_string(config, "source"), "FromClass") != 0 ||
		    json_length(json_get(config, "requests")) ||
		    strcmp(json_string(opaque, "driver"), DRIVER) != 0)
			continue;
		first = first ?: opaque;
		if (!json_object_equal(first, opaque))
			return invalid(
				error,
				"its device classes have different policies, and Kubernetes does not say which is for which request; use a claim for each class");
	}
	return 0;
}

/* The class's parameters come first, so those of the claim replace them. */
static int gather_policy(json_object *claim, json_object *shares, json_object *policy,
			 struct error *error)
{
	json_object *config;

	json_for_each(config, json_get(allocated_devices(claim), "config")) {
		if (add_parameters(config, shares, policy, error))
			return -1;
	}
	if (!json_object_object_length(policy))
		return invalid(
			error,
			"it has no policy; add a 'config' whose opaque parameters for the driver " DRIVER
			" give a budget and a period");
	return 0;
}

static json_object *find_part(json_object *parts, const char *name)
{
	json_object *part;

	json_for_each(part, parts) {
		if (!strcmp(json_string(part, "name"), name))
			return part;
	}
	return NULL;
}

/* Takes from the policy what says whose the slots are. */
static int choose_threads(json_object *terms, struct error *error)
{
	json_object *policy = json_get(terms, "policy");
	const char *names = NULL;
	uint64_t count = 0;

	if (json_read_string(policy, "thread", &names, error) ||
	    json_read_number(policy, "rt-threads", INT32_MAX, &count, error))
		return -1;
	if (names)
		json_put_words(terms, "threads", names);
	if (json_has(policy, "rt-threads"))
		json_put_int(terms, "rt_threads", (int64_t)count);
	json_object_object_del(policy, "thread");
	json_object_object_del(policy, "rt-threads");
	return 0;
}

static int make_terms(json_object *claim, json_object *allocation, size_t index,
		      struct error *error)
{
	json_object *parts = json_get(allocation, "parts"),
		    *part = json_object_array_get_idx(parts, index);
	json_object *terms = json_put_object(part, "terms"), *shares = json_get(part, "shares"),
		    *share;
	struct claim_name claim_name = claim_name_of(allocation);
	char *id AUTO_FREE = format_text("%s.%zu", claim_name.uid, index);
	char *name AUTO_FREE = format_text("%.63s/%.120s/%.63s", claim_name.namespace,
					   claim_name.name, json_string(part, "name"));

	json_put_string(terms, "claim", id);
	json_put_string(terms, "name", name);
	json_put_string(terms, "namespace", claim_name.namespace);
	json_put_string(terms, "for",
			part == find_part(parts, "vcpu") ? "vcpus" :
			part == find_part(parts, "io")	 ? "io" :
							   "program");
	json_put_bool(terms, "has_io", find_part(parts, "io"));
	json_for_each(share, shares) {
		json_object_array_add(json_put_array(terms, "cores"),
				      json_object_get(json_get(share, "core")));
		json_object_array_add(json_put_array(terms, "millicores"),
				      json_object_get(json_get(share, "millicores")));
	}
	return gather_policy(claim, shares, json_put_object(terms, "policy"), error) ?:
		       choose_threads(terms, error);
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

/* A result names its request as "REQUEST" or "REQUEST/ALTERNATIVE". */
static int add_share(json_object *parts, json_object *result, struct error *error)
{
	static const char *const stems[] = { "vcpu", "io", "thread", NULL };
	const char *chosen = json_string(result, "request");
	char *request AUTO_FREE = format_text("%.*s", (int)strcspn(chosen, "/"), chosen);
	char *stem AUTO_FREE = format_text("%.*s", (int)strcspn(request, DIGITS), request);
	uint64_t number = 0;
	bool is_numbered = text_find(stem, stems) >= 0 &&
			   text_to_number(request + strlen(stem), INT32_MAX, &number);
	json_object *part = find_part(parts, is_numbered ? stem : request) ?:
				    json_append_object(parts);
	json_object *shares = json_put_array(part, "shares"), *share;

	if (is_numbered && number != json_length(shares))
		return invalid(
			error,
			"request '%.80s': '%s%zu' must come here, since such requests are numbered from 0 on",
			request, stem, json_length(shares));
	json_put_string(part, "name", is_numbered ? stem : request);
	share = json_append_object(shares);
	json_put_string(share, "request", request);
	json_put_string(share, "chosen", chosen);
	return read_share(result, share, error) ? located(error, "request '%.80s'", request) : 0;
}

void claim_put_pod(json_object *claim, json_object *allocation)
{
	json_object *user;

	json_for_each(user, json_get(json_get(claim, "status"), "reservedFor")) {
		if (strcmp(json_string(user, "resource"), "pods") != 0)
			continue;
		json_put_string(json_put_object(allocation, "pod"), "name",
				json_string(user, "name"));
		json_put_string(json_put_object(allocation, "pod"), "uid",
				json_string(user, "uid"));
		return;
	}
}

int allocation_read(json_object *claim, const char *node, json_object **allocation,
		    struct error *error)
{
	json_object *made AUTO_JSON = json_object_new_object(),
			  *parts = json_put_array(made, "parts");
	struct claim_name name = claim_name_of(json_get(claim, "metadata"));
	json_object *result, *part;

	if (claim_name_check(&name, error) || check_classes_agree(claim, error))
		return -1;
	json_put_string(made, "namespace", name.namespace);
	json_put_string(made, "name", name.name);
	json_put_string(made, "uid", name.uid);
	claim_put_pod(claim, made);
	json_for_each(result, claim_results(claim)) {
		if (result_is_on(result, node) && add_share(parts, result, error))
			return -1;
	}
	if (!json_length(parts))
		return invalid(error, "the claim has no core of node '%s'", node);
	json_for_each(part, parts) {
		if (make_terms(claim, made, part_index, error))
			return located(error, "request '%.80s'", json_string(part, "name"));
	}
	*allocation = json_object_get(made);
	return 0;
}

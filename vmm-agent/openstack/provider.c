// SPDX-License-Identifier: GPL-2.0-only
#include "openstack/provider.h"

#include <netdb.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "libvirt/nova_files.h"
#include "libvirt/nova_specs.h"

#define OWNER "tt-vm"

/* Nova names the provider as libvirt names the host, which is in this way. */
static void find_host_name(char *name, size_t size)
{
	struct addrinfo hints = { .ai_flags = AI_CANONNAME }, *found;

	gethostname(name, size - 1);
	if (strchr(name, '.') || text_starts_with(name, "localhost") ||
	    getaddrinfo(name, NULL, &hints, &found))
		return;
	if (found->ai_canonname && !text_starts_with(found->ai_canonname, "localhost"))
		text_copy(name, size, found->ai_canonname);
	freeaddrinfo(found);
}

int provider_find(struct cloud *cloud, struct provider *provider, struct error *error)
{
	json_object *answer AUTO_JSON = NULL, *found;

	*provider = (struct provider){ 0 };
	find_host_name(provider->name, sizeof(provider->name));
	if (cloud_get(cloud, PLACEMENT, &answer, error, "/resource_providers?name=%s",
		      provider->name))
		return -1;
	json_for_each(found, json_get(answer, "resource_providers"))
		text_copy(provider->uuid, sizeof(provider->uuid), json_string(found, "uuid"));
	if (*provider->uuid)
		return 0;
	return failed(error, "Placement has no resource provider named '%s'; start nova-compute",
		      provider->name);
}

static json_object *allocations_in(json_object *answer)
{
	json_object *allocations = json_get(answer, "allocations");

	return json_object_is_type(allocations, json_type_object) ? allocations : NULL;
}

static int64_t charge_of(json_object *allocation)
{
	return json_int(json_get(allocation, "resources"), NOVA_RESOURCE);
}

int provider_read_books(struct cloud *cloud, const struct provider *provider, struct books *books,
			struct error *error)
{
	json_object *inventories AUTO_JSON = NULL, *usage AUTO_JSON = NULL, *inventory;
	struct json_object_iter consumer;

	if (cloud_get(cloud, PLACEMENT, &inventories, error, "/resource_providers/%s/inventories",
		      provider->uuid))
		return -1;
	inventory = json_get(json_get(inventories, "inventories"), NOVA_RESOURCE);
	if (!inventory)
		return failed(
			error,
			"'%s' offers no %s; write the output of 'tt-vm provider-config' to %s, and restart nova-compute",
			provider->name, NOVA_RESOURCE, NOVA_PROVIDER_CONFIG);
	if (cloud_get(cloud, PLACEMENT, &usage, error, "/resource_providers/%s/allocations",
		      provider->uuid))
		return -1;
	if (!allocations_in(usage))
		return failed(error, "Placement's answer has no allocations");
	books->offered =
		(int64_t)((double)(json_int(inventory, "total") - json_int(inventory, "reserved")) *
			  json_object_get_double(json_get(inventory, "allocation_ratio")));
	books->charges = json_object_new_object();
	json_object_object_foreachC(allocations_in(usage), consumer) {
		if (!strcmp(consumer.key, provider->uuid))
			books->withheld = charge_of(consumer.val);
		else if (charge_of(consumer.val))
			json_put_int(books->charges, consumer.key, charge_of(consumer.val));
	}
	return 0;
}

void books_release(struct books *books)
{
	json_object_put(books->charges);
}

int provider_withhold(struct cloud *cloud, const struct provider *provider, int64_t millicores,
		      struct error *error)
{
	json_object *present AUTO_JSON = NULL, *body AUTO_JSON = json_object_new_object();
	json_object *allocations = json_put_object(body, "allocations");

	if (cloud_get(cloud, PLACEMENT, &present, error, "/allocations/%s", provider->uuid))
		return -1;
	if (!millicores && !json_has(json_get(present, "allocations"), provider->uuid))
		return 0;
	if (millicores)
		json_put_int(json_put_object(json_put_object(allocations, provider->uuid),
					     "resources"),
			     NOVA_RESOURCE, millicores);
	json_put_string(body, "project_id", OWNER);
	json_put_string(body, "user_id", OWNER);
	json_object_object_add(body, "consumer_generation",
			       json_object_get(json_get(present, "consumer_generation")));
	return cloud_put(cloud, PLACEMENT, body, error, "/allocations/%s", provider->uuid);
}

static bool has_trait(json_object *answer, const char *name)
{
	json_object *trait;

	json_for_each(trait, json_get(answer, "traits")) {
		if (!strcmp(json_object_get_string(trait) ?: "", name))
			return true;
	}
	return false;
}

static void add_trait(json_object *body, const char *name)
{
	if (!has_trait(body, name))
		json_object_array_add(json_put_array(body, "traits"), json_new_string(name));
}

/* Returns whether they differ from the @present ones. */
static bool choose_traits(json_object *body, json_object *present, json_object *known, u64 slot_ns)
{
	json_object *trait;

	json_for_each(trait, json_get(known, "traits")) {
		const char *name = json_object_get_string(trait) ?: "";

		if (nova_slot_of_trait(name) && !(nova_slot_of_trait(name) % slot_ns))
			add_trait(body, name);
	}
	json_for_each(trait, json_get(present, "traits")) {
		const char *name = json_object_get_string(trait) ?: "";

		if (!nova_slot_of_trait(name) && strcmp(name, NOVA_POLICY_TRAIT) != 0)
			add_trait(body, name);
	}
	json_for_each(trait, json_get(body, "traits")) {
		if (!has_trait(present, json_object_get_string(trait)))
			return true;
	}
	return json_length(json_get(body, "traits")) != json_length(json_get(present, "traits"));
}

int provider_set_traits(struct cloud *cloud, const struct provider *provider, u64 slot_ns,
			bool reads_flavors, struct error *error)
{
	json_object *known AUTO_JSON = NULL, *present AUTO_JSON = NULL, *trait;
	json_object *body AUTO_JSON = json_object_new_object();
	char *own AUTO_FREE = nova_slot_trait(slot_ns);

	if (cloud_get(cloud, PLACEMENT, &known, error, "/traits?name=startswith:CUSTOM_TT_") ||
	    cloud_get(cloud, PLACEMENT, &present, error, "/resource_providers/%s/traits",
		      provider->uuid))
		return -1;
	add_trait(body, own);
	if (reads_flavors)
		add_trait(body, NOVA_POLICY_TRAIT);
	json_for_each(trait, json_get(body, "traits")) {
		const char *name = json_object_get_string(trait);

		if (!has_trait(known, name) &&
		    cloud_put(cloud, PLACEMENT, NULL, error, "/traits/%s", name))
			return -1;
	}
	if (!choose_traits(body, present, known, slot_ns))
		return 0;
	json_put_int(body, "resource_provider_generation",
		     json_int(present, "resource_provider_generation"));
	return cloud_put(cloud, PLACEMENT, body, error, "/resource_providers/%s/traits",
			 provider->uuid);
}

int placement_find_charge(struct cloud *cloud, const char *uuid, int64_t *millicores,
			  struct error *error)
{
	json_object *answer AUTO_JSON = NULL;
	struct json_object_iter provider;

	if (cloud_get(cloud, PLACEMENT, &answer, error, "/allocations/%s", uuid))
		return -1;
	if (!allocations_in(answer) || !json_object_object_length(allocations_in(answer)))
		return failed(error, "Placement does not know the instance");
	*millicores = 0;
	json_object_object_foreachC(allocations_in(answer), provider)
		*millicores += charge_of(provider.val);
	return 0;
}

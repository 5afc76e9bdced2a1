// SPDX-License-Identifier: GPL-2.0-only
#include "model/config.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "base/text.h"
#include "model/policy_json.h"
#include "model/vm.h"

/* Linux takes a core from any SCHED_FIFO thread unless ordinary threads can have 5% of it. */
#define STOCK_HOUSEKEEPING_FACTOR 2
/* The last thread has to reach its gate, and the next one has to be woken. */
#define STOCK_DISPATCH_NS 8000

static int read_profiles(json_object *object, struct profiles *profiles, struct error *error)
{
	struct json_object_iter member;

	if (json_expect(object, json_type_object, error))
		return -1;
	profiles->each =
		allocate((size_t)json_object_object_length(object), sizeof(*profiles->each));
	json_object_object_foreachC(object, member) {
		struct profile *profile = &profiles->each[profiles->count++];

		profile->name = member.key;
		if (policy_read_profile(member.val, &profile->policy, error))
			return located(error, "'%.80s'", member.key);
	}
	return 0;
}

static int read_domain(json_object *object, struct assignment *assignment, struct error *error)
{
	static const char *const keys[] = { "profile", "vcpus", "io_threads", NULL };
	uint64_t nr_vcpus = 1, nr_io_threads = 1;

	if (json_check_keys(object, keys, error) ||
	    json_require_string(object, "profile", &assignment->profile, error) ||
	    json_read_number(object, "vcpus", MAX_VCPUS, &nr_vcpus, error) ||
	    json_read_number(object, "io_threads", MAX_IO_THREADS, &nr_io_threads, error))
		return -1;
	assignment->nr_vcpus = (u32)nr_vcpus;
	assignment->nr_io_threads = (u32)nr_io_threads;
	return nr_vcpus ? 0 : invalid(error, "vcpus: a VM has at least 1, not 0");
}

static int read_assignments(const struct config *config, const char *key,
			    struct assignments *assignments, struct error *error)
{
	json_object *object = json_get(config->document, key);
	struct json_object_iter member;

	if (!json_has(config->document, key))
		return 0;
	if (json_expect(object, json_type_object, error))
		return located(error, "%s", key);
	assignments->each =
		allocate((size_t)json_object_object_length(object), sizeof(*assignments->each));
	json_object_object_foreachC(object, member) {
		struct assignment *next = &assignments->each[assignments->count++];
		bool is_detailed = assignments == &config->domains &&
				   json_object_is_type(member.val, json_type_object);

		*next = (struct assignment){ member.key, json_object_get_string(member.val), 1, 1 };
		if (is_detailed ? read_domain(member.val, next, error) :
				  json_expect(member.val, json_type_string, error))
			return located(error, "%s: '%.80s'", key, member.key);
		if (!profiles_find(&config->profiles, next->profile))
			return invalid(error, "%s: '%.80s': there is no profile named '%.80s'", key,
				       member.key, next->profile);
	}
	return 0;
}

/* Makes a NULL-terminated list, if the key is there. */
static int read_strings(json_object *document, const char *key, const char ***strings,
			struct error *error)
{
	json_object *list = NULL, *entry;

	if (json_read_array(document, key, &list, error))
		return -1;
	if (!list)
		return 0;
	*strings = allocate(json_length(list) + 1, sizeof(**strings));
	json_for_each(entry, list) {
		if (json_expect(entry, json_type_string, error))
			return located(error, "%s", key);
		(*strings)[entry_index] = json_object_get_string(entry);
	}
	return 0;
}

static int read_paths(json_object *document, const char *key, const char *what, const char ***paths,
		      struct error *error)
{
	if (read_strings(document, key, paths, error))
		return -1;
	for (const char **path = *paths; path && *path; path++) {
		if (**path != '/')
			return invalid(error, "%s: '%.200s' is not the absolute path of %s", key,
				       *path, what);
	}
	return 0;
}

/* A count of slots that suited long ones may be left over after the slot was shortened. */
static int check_housekeeping(const struct platform *platform, struct error *error)
{
	u64 budget_ns = platform->housekeeping_budget * platform->slot_ns;

	if (!budget_ns || budget_ns >= SHORTEST_GRAIN_NS)
		return 0;
	return invalid(
		error,
		"housekeeping: a budget of %s in every %s would mostly go to switching; it must be at least %s; remove this key to get the default",
		time_text(budget_ns).text,
		time_text(platform->housekeeping_period * platform->slot_ns).text,
		time_text(SHORTEST_GRAIN_NS).text);
}

int config_read(json_object *document, struct config *config, struct error *error)
{
	static const char *const keys[] = { "version",	   "slot",     "cores",	    "housekeeping",
					    "group",	   "profiles", "flavors",   "manager",
					    "early",	   "tai",      "domains",   "namespaces",
					    "dispatch",	   "keep",     "placement", "rearrange",
					    "nova_config", NULL };

	*config = (struct config){ json_object_get(document), .platform = default_platform };
	if (json_check_version(document, error) || json_check_keys(document, keys, error) ||
	    platform_read(document, &config->platform, error) ||
	    check_housekeeping(&config->platform, error) ||
	    platform_read_dispatch(document, &config->platform, error) ||
	    timebase_read(document, config->platform.slot_ns, &config->timebase, &config->realigns,
			  error) ||
	    json_read_string(document, "group", &config->group, error))
		return -1;
	if (read_strings(document, "namespaces", &config->namespaces, error) ||
	    read_paths(document, "keep", "a domain's XML file", &config->kept_files, error) ||
	    read_paths(document, "nova_config", "a config file of Nova", &config->nova_files,
		       error) ||
	    placements_read(document, &config->placements, error) ||
	    json_read_bool(document, "rearrange", &config->rearranges, error))
		return -1;
	if (json_has(document, "profiles") &&
	    read_profiles(json_get(document, "profiles"), &config->profiles, error))
		return located(error, "profiles");
	return read_assignments(config, "flavors", &config->flavors, error) ?:
		       read_assignments(config, "domains", &config->domains, error);
}

static const char *find_assigned(const struct assignments *assignments, const char *subject,
				 int (*compare)(const char *a, const char *b))
{
	for (size_t i = 0; i < assignments->count; i++) {
		if (!compare(assignments->each[i].subject, subject))
			return assignments->each[i].profile;
	}
	return NULL;
}

const char *config_profile_of(const struct config *config, const char *name, const char *uuid)
{
	return find_assigned(&config->domains, uuid, strcasecmp) ?:
		       find_assigned(&config->domains, name, strcmp);
}

const char *config_profile_of_flavor(const struct config *config, const char *flavor)
{
	return find_assigned(&config->flavors, flavor, strcmp);
}

bool config_allows_namespace(const struct config *config, const char *namespace)
{
	return !config->namespaces || text_find(namespace, config->namespaces) >= 0;
}

int config_load(const char *path, struct config *config, struct error *error)
{
	json_object *document AUTO_JSON = NULL;

	*config = (struct config){ .platform = default_platform };
	config->platform.dispatch_ns = DEFAULT_DISPATCH_NS;
	if (!path && access(DEFAULT_CONFIG_PATH, F_OK) && errno == ENOENT)
		return 0;
	path = path ? path : DEFAULT_CONFIG_PATH;
	if (json_read_file(path, &document, error))
		return -1;
	return config_read(document, config, error) ? located(error, "%s", path) : 0;
}

void config_suit_stock_kernel(json_object *document, struct platform *platform)
{
	if (!json_has(json_get(document, "housekeeping"), "budget"))
		platform->housekeeping_budget *= STOCK_HOUSEKEEPING_FACTOR;
	if (!json_has(document, "dispatch"))
		platform->dispatch_ns = STOCK_DISPATCH_NS;
}

void config_release(struct config *config)
{
	for (size_t i = 0; i < config->profiles.count; i++)
		policy_release(&config->profiles.each[i].policy);
	free(config->profiles.each);
	free(config->flavors.each);
	free(config->domains.each);
	free(config->namespaces);
	free(config->kept_files);
	free(config->nova_files);
	placements_release(&config->placements);
	json_object_put(config->document);
}

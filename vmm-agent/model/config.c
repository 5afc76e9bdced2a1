// SPDX-License-Identifier: GPL-2.0-only
#include "model/config.h"

#include <errno.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "model/policy.h"

static int check_profiles(json_object *profiles, struct error *error)
{
	struct json_object_iter profile;

	if (json_expect(profiles, json_type_object, error))
		return -1;
	json_object_object_foreachC(profiles, profile) {
		if (policy_check_profile(profile.val, error))
			return located(error, "'%.80s'", profile.key);
	}
	return 0;
}

/* The config's @key, if it is there, gives a profile for each of some names. */
static int check_assignments(const struct config *config, const char *key, struct error *error)
{
	json_object *assignments = json_get(config->document, key);
	struct json_object_iter entry;

	if (!json_has(config->document, key))
		return 0;
	if (json_expect(assignments, json_type_object, error))
		return located(error, "%s", key);
	json_object_object_foreachC(assignments, entry) {
		if (json_expect(entry.val, json_type_string, error))
			return located(error, "%s: '%.80s'", key, entry.key);
		if (!json_has(config->profiles, json_object_get_string(entry.val)))
			return invalid(error, "%s: '%.80s': there is no profile named '%.80s'", key,
				       entry.key, json_object_get_string(entry.val));
	}
	return 0;
}

static int read_namespaces(struct config *config, struct error *error)
{
	json_object *name;

	if (json_read_array(config->document, "namespaces", &config->namespaces, error))
		return -1;
	json_for_each(name, config->namespaces) {
		if (json_expect(name, json_type_string, error))
			return located(error, "namespaces");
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
	static const char *const keys[] = { "version",	"slot",	    "cores",   "housekeeping",
					    "group",	"profiles", "flavors", "manager",
					    "early",	"tai",	    "domains", "namespaces",
					    "dispatch", NULL };

	*config = (struct config){ json_object_get(document),
				   default_platform,
				   NULL,
				   .profiles = json_get(document, "profiles"),
				   .flavors = json_get(document, "flavors"),
				   .domains = json_get(document, "domains") };
	if (json_check_version(document, error) || json_check_keys(document, keys, error) ||
	    platform_read(document, &config->platform, error) ||
	    check_housekeeping(&config->platform, error) ||
	    platform_read_dispatch(document, &config->platform, error) ||
	    timebase_read(document, config->platform.slot_ns, &config->timebase, &config->realigns,
			  error) ||
	    json_read_string(document, "group", &config->group, error))
		return -1;
	if (read_namespaces(config, error))
		return -1;
	if (json_has(document, "profiles") && check_profiles(config->profiles, error))
		return located(error, "profiles");
	return check_assignments(config, "flavors", error) ?:
		       check_assignments(config, "domains", error);
}

const char *config_profile_of(const struct config *config, const char *name, const char *uuid)
{
	struct json_object_iter entry;

	if (!config->domains)
		return NULL;
	json_object_object_foreachC(config->domains, entry) {
		if (!strcasecmp(entry.key, uuid))
			return json_object_get_string(entry.val);
	}
	return json_object_get_string(json_get(config->domains, name));
}

bool config_allows_namespace(const struct config *config, const char *namespace)
{
	json_object *name;

	json_for_each(name, config->namespaces) {
		if (!strcmp(json_object_get_string(name), namespace))
			return true;
	}
	return !config->namespaces;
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

void config_release(struct config *config)
{
	json_object_put(config->document);
}

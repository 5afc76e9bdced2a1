// SPDX-License-Identifier: GPL-2.0-only
#include "model/config.h"

#include <errno.h>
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

static int check_flavors(const struct config *config, struct error *error)
{
	struct json_object_iter flavor;

	if (json_expect(config->flavors, json_type_object, error))
		return -1;
	json_object_object_foreachC(config->flavors, flavor) {
		if (json_expect(flavor.val, json_type_string, error))
			return located(error, "'%.80s'", flavor.key);
		if (!json_has(config->profiles, json_object_get_string(flavor.val)))
			return invalid(error, "'%.80s': there is no profile named '%.80s'",
				       flavor.key, json_object_get_string(flavor.val));
	}
	return 0;
}

int config_read(json_object *document, struct config *config, struct error *error)
{
	static const char *const keys[] = { "version", "slot",	   "cores",   "housekeeping",
					    "group",   "profiles", "flavors", "manager",
					    "early",   "tai",	   NULL };

	*config = (struct config){ json_object_get(document), default_platform, NULL,
				   .profiles = json_get(document, "profiles"),
				   .flavors = json_get(document, "flavors") };
	if (json_check_version(document, error) || json_check_keys(document, keys, error) ||
	    platform_read(document, &config->platform, error) ||
	    timebase_read(document, config->platform.slot_ns, &config->timebase, &config->realigns,
			  error) ||
	    json_read_string(document, "group", &config->group, error))
		return -1;
	if (json_has(document, "profiles") && check_profiles(config->profiles, error))
		return located(error, "profiles");
	if (json_has(document, "flavors") && check_flavors(config, error))
		return located(error, "flavors");
	return 0;
}

int config_load(const char *path, struct config *config, struct error *error)
{
	json_object *document AUTO_JSON = NULL;

	*config = (struct config){ .platform = default_platform };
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

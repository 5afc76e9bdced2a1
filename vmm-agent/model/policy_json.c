// SPDX-License-Identifier: GPL-2.0-only
#include "model/policy_json.h"

#include <string.h>

#include "base/text.h"

#define RESERVATION_KEYS "budget", "period", "deadline", "offset", "cores", "background", "trigger"

static const char *const policy_keys[] = { RESERVATION_KEYS, "gang",  "keep", "profile",
					   "task",	     "vcpus", "io",   NULL };
static const char *const override_keys[] = { RESERVATION_KEYS, "id",   "policy",
					     "profile",	       "task", NULL };
static const char *const profile_keys[] = { RESERVATION_KEYS, "gang", "keep", "io", NULL };
static const char *const io_keys[] = { "budget", "period", "deadline", "cores", "policy", NULL };

static int set_flag(json_object *layer, const char *key, const char *value, struct error *error)
{
	bool yes = !strcasecmp(value, "yes") || !strcasecmp(value, "true");

	if (!yes && strcasecmp(value, "no") != 0 && strcasecmp(value, "false") != 0)
		return invalid(error, "%s: '%.80s' is neither 'yes' nor 'no'", key, value);
	json_put_bool(layer, key, yes);
	return 0;
}

int policy_json_set(json_object *layer, const char *key, const char *value, struct error *error)
{
	uint64_t id;

	if (json_has(layer, key) || !strcmp(key, "vcpus") || !strcmp(key, "io"))
		return invalid(error, "'%.80s' is not expected here", key);
	if (!strcmp(key, "gang") || !strcmp(key, "background") || !strcmp(key, "keep"))
		return set_flag(layer, key, value, error);
	if (!strcmp(key, "id") && text_to_number(value, UINT32_MAX, &id))
		json_put_int(layer, key, (int64_t)id);
	else
		json_put_string(layer, key, value);
	return 0;
}

/* Of a @value that has been read into @values. */
static char *as_written(json_object *value, enum setting setting,
			const struct thread_policy *values)
{
	if (json_object_is_type(value, json_type_boolean))
		return copy_text(json_object_get_boolean(value) ? "yes" : "no");
	if (json_object_is_type(value, json_type_string))
		return copy_text(json_object_get_string(value));
	if (setting == SETTING_CORES)
		return cpus_text(&values->cores);
	return format_text("%lldslots", (long long)json_object_get_int64(value));
}

static int read_layer(json_object *object, const char *const *keys, struct policy_layer *layer,
		      struct error *error)
{
	struct thread_policy *values = &layer->values;
	const char *profile = NULL, *task = NULL;

	if (json_check_keys(object, keys, error) || timing_read(object, &values->timing, error) ||
	    cpus_read(object, "cores", &values->cores, error) ||
	    json_read_bool(object, "gang", &values->gang, error) ||
	    json_read_bool(object, "background", &values->background, error) ||
	    json_read_bool(object, "keep", &values->keep, error) ||
	    json_read_string(object, "profile", &profile, error) ||
	    json_read_string(object, "task", &task, error) ||
	    json_read_either(object, "policy", "tt", "none", &values->none, error))
		return -1;
	json_object_object_foreach(object, key, value)
	{
		for (enum setting setting = 0; value && setting < NR_SETTINGS; setting++) {
			if (!strcmp(key, setting_key(setting)))
				policy_layer_write(layer, setting,
						   as_written(value, setting, values));
		}
	}
	if (task && (policy_layer_has_timing(layer) || profile || layer->written[SETTING_CORES] ||
		     values->gang || values->background))
		return invalid(
			error,
			"task: '%.80s' gets its times and cores from the loaded table, so it takes no other setting",
			task);
	return 0;
}

static int read_io(json_object *object, struct policy *policy, struct error *error)
{
	policy->has_io = json_has(object, "io");
	if (policy->has_io && read_layer(json_get(object, "io"), io_keys, &policy->io, error))
		return located(error, "io");
	return 0;
}

static int read_overrides(json_object *object, struct policy *policy, struct error *error)
{
	json_object *list = NULL, *entry;
	bool seen[MAX_VCPUS] = { false };

	if (json_read_array(object, "vcpus", &list, error))
		return -1;
	policy->has_overrides = list;
	json_for_each(entry, list) {
		struct policy_layer *layer;
		uint64_t id = 0;

		if (json_expect(entry, json_type_object, error) ||
		    json_require(entry, "id", error) ||
		    json_read_number(entry, "id", MAX_VCPUS - 1, &id, error))
			return located(error, "vcpu");
		if (seen[id])
			return invalid(error, "vcpu %u appears twice", (u32)id);
		seen[id] = true;
		policy->overrides = grow(policy->overrides, policy->nr_overrides, sizeof(*layer));
		layer = &policy->overrides[policy->nr_overrides++];
		*layer = (struct policy_layer){ .vcpu = (u32)id };
		if (read_layer(entry, override_keys, layer, error))
			return located(error, "vcpu %u", (u32)id);
	}
	return 0;
}

static int read_with_keys(json_object *object, const char *const *keys, struct policy **policy,
			  struct error *error)
{
	struct policy *made = allocate(1, sizeof(*made));

	if (read_layer(object, keys, &made->common, error) || read_io(object, made, error) ||
	    read_overrides(object, made, error)) {
		policy_release(&made);
		return -1;
	}
	*policy = made;
	return 0;
}

int policy_read(json_object *object, struct policy **policy, struct error *error)
{
	return read_with_keys(object, policy_keys, policy, error);
}

int policy_read_profile(json_object *object, struct policy **policy, struct error *error)
{
	return read_with_keys(object, profile_keys, policy, error);
}

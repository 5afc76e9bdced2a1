// SPDX-License-Identifier: GPL-2.0-only
#include "model/policy.h"

#include <string.h>

#include "base/text.h"
#include "model/dispatch_cost.h"

#define RESERVATION_KEYS "budget", "period", "deadline", "offset", "cores", "background", "trigger"

static const char *const policy_keys[] = { RESERVATION_KEYS, "gang", "profile", "task",
					   "vcpus",	     "io",   NULL };
static const char *const vcpu_policy_keys[] = { RESERVATION_KEYS, "id",	  "policy",
						"profile",	  "task", NULL };
static const char *const profile_keys[] = { RESERVATION_KEYS, "gang", "io", NULL };
static const char *const io_keys[] = { "budget", "period", "deadline", "cores", "policy", NULL };

static int set_flag(json_object *layer, const char *key, const char *value, struct error *error)
{
	bool yes = !strcasecmp(value, "yes") || !strcasecmp(value, "true");

	if (!yes && strcasecmp(value, "no") != 0 && strcasecmp(value, "false") != 0)
		return invalid(error, "%s: '%.80s' is neither 'yes' nor 'no'", key, value);
	json_put_bool(layer, key, yes);
	return 0;
}

int policy_set_text(json_object *layer, const char *key, const char *value, struct error *error)
{
	uint64_t id;

	if (json_has(layer, key) || !strcmp(key, "vcpus") || !strcmp(key, "io"))
		return invalid(error, "'%.80s' is not expected here", key);
	if (!strcmp(key, "gang") || !strcmp(key, "background"))
		return set_flag(layer, key, value, error);
	if (!strcmp(key, "id") && text_to_number(value, UINT32_MAX, &id))
		json_put_int(layer, key, (int64_t)id);
	else
		json_put_string(layer, key, value);
	return 0;
}

static bool has_timing(json_object *layer)
{
	return json_has(layer, "budget") || json_has(layer, "period") ||
	       json_has(layer, "deadline") || json_has(layer, "offset") ||
	       json_has(layer, "trigger");
}

static int apply(json_object *layer, struct policy *policy, struct error *error)
{
	const char *profile = NULL;

	if (has_timing(layer) || json_has(layer, "profile"))
		policy->task = NULL;
	if (timing_read(layer, &policy->timing, error) ||
	    cpus_read(layer, "cores", &policy->cores, error) ||
	    json_read_bool(layer, "gang", &policy->gang, error) ||
	    json_read_bool(layer, "background", &policy->background, error) ||
	    json_read_string(layer, "profile", &profile, error) ||
	    json_read_string(layer, "task", &policy->task, error) ||
	    json_read_either(layer, "policy", "tt", "none", &policy->none, error))
		return -1;

	if (json_has(layer, "task") && (has_timing(layer) || profile || json_has(layer, "cores") ||
					json_flag(layer, "gang") || json_flag(layer, "background")))
		return invalid(
			error,
			"task: '%.80s' gets its times and cores from the loaded table, so it takes no other setting",
			policy->task);
	return 0;
}

static int check_layer(json_object *layer, const char *const *keys, struct error *error)
{
	struct policy scratch = { 0 };

	return json_check_keys(layer, keys, error) ?: apply(layer, &scratch, error);
}

static int check_io(json_object *parent, struct error *error)
{
	json_object *io = json_get(parent, "io");

	if (json_has(parent, "io") &&
	    (json_expect(io, json_type_object, error) || check_layer(io, io_keys, error)))
		return located(error, "io");
	return 0;
}

int policy_check_profile(json_object *profile, struct error *error)
{
	return check_layer(profile, profile_keys, error) ?: check_io(profile, error);
}

int policy_check(json_object *policy, struct error *error)
{
	json_object *overrides = NULL, *override;
	bool seen[MAX_VCPUS] = { false };

	if (check_layer(policy, policy_keys, error) || check_io(policy, error) ||
	    json_read_array(policy, "vcpus", &overrides, error))
		return -1;
	json_for_each(override, overrides) {
		uint64_t id = 0;

		if (json_expect(override, json_type_object, error) ||
		    json_require(override, "id", error) ||
		    json_read_number(override, "id", MAX_VCPUS - 1, &id, error))
			return located(error, "vcpu");
		if (seen[id])
			return invalid(error, "vcpu %u appears twice", (u32)id);
		seen[id] = true;
		if (check_layer(override, vcpu_policy_keys, error))
			return located(error, "vcpu %u", (u32)id);
	}
	return 0;
}

json_object *policy_override(json_object *policy, u32 vcpu)
{
	json_object *override;

	json_for_each(override, json_get(policy, "vcpus")) {
		if (json_int(override, "id") == vcpu)
			return override;
	}
	return NULL;
}

static int apply_with_profile(json_object *layer, json_object *profiles, struct policy *policy,
			      struct error *error)
{
	const char *name = json_string(layer, "profile");

	if (json_has(layer, "profile")) {
		if (!json_has(profiles, name))
			return invalid(error, "profile: the host's config has none named '%.80s'",
				       name);
		if (apply(json_get(profiles, name), policy, error))
			return -1;
	}
	return apply(layer, policy, error);
}

int policy_resolve(json_object *policy, json_object *override, json_object *profiles,
		   struct policy *resolved, struct error *error)
{
	*resolved = (struct policy){ 0 };
	if (apply_with_profile(policy, profiles, resolved, error))
		return -1;
	return override ? apply_with_profile(override, profiles, resolved, error) : 0;
}

int policy_resolve_io(json_object *policy, json_object *profiles, struct policy *resolved,
		      struct error *error)
{
	json_object *profile = json_has(policy, "profile") ?
				       json_get(profiles, json_string(policy, "profile")) :
				       NULL;
	json_object *layers[] = { json_get(profile, "io"), json_get(policy, "io") };
	struct policy vm;

	if (policy_resolve(policy, NULL, profiles, &vm, error))
		return -1;
	*resolved = (struct policy){ .timing.on_event = true, .cores = vm.cores, .none = true };
	for (size_t i = 0; i < ARRAY_SIZE(layers); i++) {
		if (!layers[i])
			continue;
		resolved->none = false;
		if (apply(layers[i], resolved, error))
			return -1;
	}
	return 0;
}

static void overlay(json_object *layer, json_object *changes)
{
	struct json_object_iter member;

	json_object_object_foreachC(changes, member) {
		if (strcmp(member.key, "io") != 0)
			json_object_object_add(layer, member.key, json_object_get(member.val));
	}
}

json_object *policy_merge(json_object *old, json_object *changes)
{
	bool only_io = json_has(changes, "io") && json_object_object_length(changes) == 1;
	bool afresh = json_has(changes, "task") || (json_has(old, "task") && !only_io);
	json_object *merged = NULL;

	json_object_deep_copy(old, &merged, NULL);
	for (const char *const *key = policy_keys; *key; key++) {
		if (strcmp(*key, "io") != 0 &&
		    (afresh || (json_has(changes, "profile") && strcmp(*key, "vcpus") != 0)))
			json_object_object_del(merged, *key);
	}
	overlay(merged, changes);
	if (json_has(changes, "io")) {
		json_object *io = json_put_object(merged, "io");

		json_object_object_del(io, "policy");
		overlay(io, json_get(changes, "io"));
	}
	return merged;
}

int policy_cores(const struct policy *policy, const struct platform *platform, struct cpus *cores,
		 struct error *error)
{
	*cores = cpus_count(&policy->cores) ? policy->cores : platform->cores;
	return cpus_check_within(cores, &platform->cores, error) ? located(error, "cores") : 0;
}

int policy_honour_pin(const struct cpus *pin, const char *pin_name, const struct platform *platform,
		      struct cpus *cores, struct error *error)
{
	char *pin_text AUTO_FREE = NULL, *cores_text AUTO_FREE = NULL;

	if (!cpus_overlap(pin, &platform->cores))
		return 0;
	if (cpus_overlap(pin, cores)) {
		*cores = cpus_in_both(pin, cores);
		return 0;
	}
	pin_text = cpus_text(pin);
	cores_text = cpus_text(cores);
	return invalid(error,
		       "cores: %s has no CPU in common with %s, which is %s; change one of the two",
		       cores_text, pin_name, pin_text);
}

int policy_to_task(const struct policy *policy, const char *name, const struct platform *platform,
		   struct task *task, json_object *report, struct error *error)
{
	struct ssm_job_spec job;
	struct cpus cores;
	struct period period;

	if (timing_to_job(&policy->timing, platform, &period, &job, report, error) ||
	    policy_cores(policy, platform, &cores, error))
		return -1;
	if (policy->gang && policy->timing.on_event)
		return invalid(
			error,
			"gang: vCPUs that are triggered by events each wake by themselves, so they cannot be a gang");
	/* A gang may sit anywhere in its window, unless it has an offset and no deadline. */
	if (policy->gang && policy->timing.offset.given && !policy->timing.deadline.given)
		job.deadline = job.budget;
	if (dispatch_cost_check(platform, job.budget, policy->timing.on_event, report, error))
		return -1;
	task_init(task, name, period, job);
	task->cores = cores;
	task->background = policy->background;
	task->on_event = policy->timing.on_event;
	return 0;
}

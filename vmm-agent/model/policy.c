// SPDX-License-Identifier: GPL-2.0-only
#include "model/policy.h"

#include <stdlib.h>
#include <string.h>

#define VALUE(key, member)                                          \
	{                                                           \
		key, offsetof(struct thread_policy, member),        \
			sizeof(((struct thread_policy *)0)->member) \
	}

static const struct {
	const char *key;
	size_t offset;
	size_t size;
} settings[NR_SETTINGS] = {
	[SETTING_PROFILE] = { "profile", 0, 0 },
	[SETTING_TASK] = { "task", 0, 0 },
	[SETTING_POLICY] = VALUE("policy", none),
	[SETTING_TRIGGER] = VALUE("trigger", timing.on_event),
	[SETTING_BUDGET] = VALUE("budget", timing.budget),
	[SETTING_PERIOD] = VALUE("period", timing.period),
	[SETTING_DEADLINE] = VALUE("deadline", timing.deadline),
	[SETTING_OFFSET] = VALUE("offset", timing.offset),
	[SETTING_CORES] = VALUE("cores", cores),
	[SETTING_GANG] = VALUE("gang", gang),
	[SETTING_BACKGROUND] = VALUE("background", background),
	[SETTING_KEEP] = VALUE("keep", keep),
};

const char *setting_key(enum setting setting)
{
	return settings[setting].key;
}

bool policy_layer_has_timing(const struct policy_layer *layer)
{
	for (enum setting setting = SETTING_TRIGGER; setting <= SETTING_OFFSET; setting++) {
		if (layer->written[setting])
			return true;
	}
	return false;
}

static void copy_values(struct thread_policy *values, const struct policy_layer *layer)
{
	for (size_t i = 0; i < NR_SETTINGS; i++) {
		if (layer->written[i])
			memcpy((char *)values + settings[i].offset,
			       (const char *)&layer->values + settings[i].offset, settings[i].size);
	}
}

void policy_layer_write(struct policy_layer *layer, enum setting setting, char *text)
{
	if (!layer->written[setting])
		layer->order[layer->nr_set++] = setting;
	free(layer->written[setting]);
	layer->written[setting] = text;
}

static void unset(struct policy_layer *layer, size_t setting)
{
	size_t kept = 0;

	for (size_t i = 0; i < layer->nr_set; i++) {
		if (layer->order[i] != setting)
			layer->order[kept++] = layer->order[i];
	}
	layer->nr_set = kept;
	free(layer->written[setting]);
	layer->written[setting] = NULL;
}

static void overlay(struct policy_layer *layer, const struct policy_layer *changes)
{
	copy_values(&layer->values, changes);
	layer->vcpu = changes->vcpu;
	for (size_t i = 0; i < changes->nr_set; i++)
		policy_layer_write(layer, changes->order[i],
				   copy_text(changes->written[changes->order[i]]));
}

static void clear(struct policy_layer *layer)
{
	for (size_t i = 0; i < NR_SETTINGS; i++)
		unset(layer, i);
}

static bool layers_equal(const struct policy_layer *a, const struct policy_layer *b)
{
	for (size_t i = 0; i < NR_SETTINGS; i++) {
		if (a->written[i] && b->written[i] ? strcmp(a->written[i], b->written[i]) != 0 :
						     a->written[i] != b->written[i])
			return false;
	}
	return a->vcpu == b->vcpu;
}

static void copy_overrides(struct policy *policy, const struct policy *source)
{
	policy->has_overrides = source->has_overrides;
	policy->nr_overrides = source->nr_overrides;
	policy->overrides = allocate(source->nr_overrides, sizeof(*policy->overrides));
	for (size_t i = 0; i < source->nr_overrides; i++)
		overlay(&policy->overrides[i], &source->overrides[i]);
}

struct policy *policy_of_profile(const char *name)
{
	struct policy *policy = allocate(1, sizeof(*policy));

	policy_layer_write(&policy->common, SETTING_PROFILE, copy_text(name));
	return policy;
}

struct policy *policy_copy(const struct policy *policy)
{
	struct policy *copy;

	if (!policy)
		return NULL;
	copy = allocate(1, sizeof(*copy));
	overlay(&copy->common, &policy->common);
	copy_overrides(copy, policy);
	copy->has_io = policy->has_io;
	overlay(&copy->io, &policy->io);
	return copy;
}

bool policy_equal(const struct policy *a, const struct policy *b)
{
	if (!a || !b)
		return a == b;
	if (a->nr_overrides != b->nr_overrides || a->has_io != b->has_io)
		return false;
	for (size_t i = 0; i < a->nr_overrides; i++) {
		if (!layers_equal(&a->overrides[i], &b->overrides[i]))
			return false;
	}
	return layers_equal(&a->common, &b->common) && layers_equal(&a->io, &b->io);
}

void policy_release(struct policy **policy)
{
	if (!*policy)
		return;
	clear(&(*policy)->common);
	clear(&(*policy)->io);
	for (size_t i = 0; i < (*policy)->nr_overrides; i++)
		clear(&(*policy)->overrides[i]);
	free((*policy)->overrides);
	free(*policy);
	*policy = NULL;
}

static bool concerns_vcpus(const struct policy *changes)
{
	for (size_t i = 0; i < NR_SETTINGS; i++) {
		if (i != SETTING_KEEP && changes->common.written[i])
			return true;
	}
	return changes->has_overrides;
}

struct policy *policy_merge(const struct policy *old, const struct policy *changes)
{
	bool afresh = changes->common.written[SETTING_TASK] ||
		      (old->common.written[SETTING_TASK] && concerns_vcpus(changes));
	struct policy *merged = allocate(1, sizeof(*merged));

	overlay(&merged->common, &old->common);
	for (size_t i = 0; (afresh || changes->common.written[SETTING_PROFILE]) && i < NR_SETTINGS;
	     i++) {
		if (i != SETTING_KEEP)
			unset(&merged->common, i);
	}
	overlay(&merged->common, &changes->common);
	copy_overrides(merged, afresh || changes->has_overrides ? changes : old);

	merged->has_io = old->has_io || changes->has_io;
	overlay(&merged->io, &old->io);
	if (changes->has_io)
		unset(&merged->io, SETTING_POLICY);
	overlay(&merged->io, &changes->io);
	return merged;
}

const struct policy *profiles_find(const struct profiles *profiles, const char *name)
{
	for (size_t i = 0; profiles && name && i < profiles->count; i++) {
		if (!strcmp(profiles->each[i].name, name))
			return profiles->each[i].policy;
	}
	return NULL;
}

static int apply(const struct policy_layer *layer, const struct profiles *profiles,
		 struct thread_policy *resolved, struct error *error)
{
	const char *name = layer->written[SETTING_PROFILE];
	const struct policy *profile = profiles_find(profiles, name);

	if (name && !profile)
		return invalid(error, "profile: the host's config has none named '%.80s'", name);
	if (profile)
		copy_values(resolved, &profile->common);
	copy_values(resolved, layer);
	if (profile || policy_layer_has_timing(layer) || layer->written[SETTING_TASK])
		resolved->task = layer->written[SETTING_TASK];
	return 0;
}

int policy_resolve(const struct policy *policy, const struct profiles *profiles,
		   struct thread_policy *resolved, struct error *error)
{
	*resolved = (struct thread_policy){ 0 };
	return apply(&policy->common, profiles, resolved, error);
}

int policy_resolve_vcpu(const struct policy *policy, u32 vcpu, const struct profiles *profiles,
			struct thread_policy *resolved, struct error *error)
{
	if (policy_resolve(policy, profiles, resolved, error))
		return -1;
	for (size_t i = 0; i < policy->nr_overrides; i++) {
		if (policy->overrides[i].vcpu == vcpu)
			return apply(&policy->overrides[i], profiles, resolved, error);
	}
	return 0;
}

int policy_resolve_io(const struct policy *policy, const struct profiles *profiles,
		      struct thread_policy *resolved, struct error *error)
{
	const struct policy *sources[] = {
		profiles_find(profiles, policy->common.written[SETTING_PROFILE]), policy
	};
	struct thread_policy vcpu;

	if (policy_resolve(policy, profiles, &vcpu, error))
		return -1;
	*resolved = (struct thread_policy){ .timing.on_event = true,
					    .cores = vcpu.cores,
					    .none = true };
	for (size_t i = 0; i < ARRAY_SIZE(sources); i++) {
		if (!sources[i] || !sources[i]->has_io)
			continue;
		resolved->none = false;
		copy_values(resolved, &sources[i]->io);
	}
	return 0;
}

bool policy_keeps(const struct policy *policy, const struct profiles *profiles)
{
	struct thread_policy resolved;
	struct error told_at_admission;

	return policy && !policy_resolve(policy, profiles, &resolved, &told_at_admission) &&
	       resolved.keep;
}

static bool layer_counts_slots(const struct policy_layer *layer)
{
	for (enum setting setting = SETTING_BUDGET; setting <= SETTING_OFFSET; setting++) {
		const struct duration *duration =
			(const void *)((const char *)&layer->values + settings[setting].offset);

		if (layer->written[setting] && duration->in_slots && duration->amount)
			return true;
	}
	return false;
}

bool policy_counts_slots(const struct policy *policy)
{
	for (size_t i = 0; policy && i < policy->nr_overrides; i++) {
		if (layer_counts_slots(&policy->overrides[i]))
			return true;
	}
	return policy && (layer_counts_slots(&policy->common) || layer_counts_slots(&policy->io));
}

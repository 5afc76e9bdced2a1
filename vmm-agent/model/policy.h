/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a VM or a program asks for, as its user wrote it.
 *
 * A policy is a stack of layers: a profile of the host's config, the policy's own settings, and those
 * for one vCPU. Each layer sets only some things, and the topmost that sets one wins.
 */
#ifndef MODEL_POLICY_H
#define MODEL_POLICY_H

#include "model/thread_policy.h"

#define MAX_VCPUS 4096

enum setting {
	SETTING_PROFILE,
	SETTING_TASK,
	SETTING_POLICY,
	SETTING_TRIGGER,
	SETTING_BUDGET,
	SETTING_PERIOD,
	SETTING_DEADLINE,
	SETTING_OFFSET,
	SETTING_CORES,
	SETTING_GANG,
	SETTING_BACKGROUND,
	SETTING_KEEP,
	NR_SETTINGS,
};

struct policy_layer {
	char *written[NR_SETTINGS]; /* as an XML attribute has it; NULL if it is not set */
	size_t nr_set;
	enum setting order[NR_SETTINGS]; /* in which they were written, and are written back */
	struct thread_policy values; /* of those that are set, but for the two that are names */
	u32 vcpu; /* of an override */
};

struct policy {
	struct policy_layer common;
	bool has_overrides; /* even an empty list, which in an update removes the old ones */
	size_t nr_overrides;
	struct policy_layer *overrides;
	bool has_io;
	struct policy_layer io;
};

#define AUTO_POLICY CLEANUP(policy_release)

/* The policies that the host's config has names for. */
struct profiles {
	size_t count;
	struct profile {
		const char *name;
		struct policy *policy;
	} * each;
};

/* As in XML and JSON. */
const char *setting_key(enum setting setting);
/* Takes over @text. Its value is the caller's to set. */
void policy_layer_write(struct policy_layer *layer, enum setting setting, char *text);
bool policy_layer_has_timing(const struct policy_layer *layer);

struct policy *policy_of_profile(const char *name);
/* These three take NULL for no policy. */
struct policy *policy_copy(const struct policy *policy);
bool policy_equal(const struct policy *a, const struct policy *b);
void policy_release(struct policy **policy);
/* A new policy: @old with @changes on top. A table's task or a profile replaces the old timing. */
struct policy *policy_merge(const struct policy *old, const struct policy *changes);

/* NULL if there is none of that name. */
const struct policy *profiles_find(const struct profiles *profiles, const char *name);

/* What it means for a program's thread, or a vCPU without an override. Only a profile can fail. */
int policy_resolve(const struct policy *policy, const struct profiles *profiles,
		   struct thread_policy *resolved, struct error *error);
int policy_resolve_vcpu(const struct policy *policy, u32 vcpu, const struct profiles *profiles,
			struct thread_policy *resolved, struct error *error);
/* For each of a VM's I/O threads. It is "none" if nothing asks for them. */
int policy_resolve_io(const struct policy *policy, const struct profiles *profiles,
		      struct thread_policy *resolved, struct error *error);
/* Is the VM's room to be kept while it is off? @policy may be NULL. */
bool policy_keeps(const struct policy *policy, const struct profiles *profiles);
/* Does it give any time as a number of slots? @policy may be NULL. */
bool policy_counts_slots(const struct policy *policy);

#endif /* MODEL_POLICY_H */

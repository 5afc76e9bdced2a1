/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a VM or a process asks for.
 *
 * The XML metadata, the command line, the API and the host's profiles all become
 * one JSON form, {"budget": "6ms", "gang": true, "vcpus": [{"id": 0, ...}]}, and
 * only that is checked and interpreted.
 */
#ifndef MODEL_POLICY_H
#define MODEL_POLICY_H

#include "model/platform.h"
#include "model/task.h"
#include "model/timing.h"

#define MAX_VCPUS 4096

/* One thread's policy, with profile and overrides applied. The strings are borrowed. */
struct policy {
	struct timing timing;
	struct cpus cores; /* empty for any */
	bool gang;
	bool background;
	bool none;
	const char *task; /* a task of the offline table to bind to, instead of a timing */
};

/* Adds a setting that came as text: an XML attribute, an extra spec or an annotation. */
int policy_set_text(json_object *layer, const char *key, const char *value, struct error *error);
/* Checks all that does not depend on the host. */
int policy_check(json_object *policy, struct error *error);
int policy_check_profile(json_object *profile, struct error *error);
/* The entry of "vcpus" for @vcpu, or NULL. */
json_object *policy_override(json_object *policy, u32 vcpu);
/* @policy has been checked. @override may be NULL. */
int policy_resolve(json_object *policy, json_object *override, json_object *profiles,
		   struct policy *resolved, struct error *error);
/* The same for each of a VM's I/O threads. It is "none" if nothing asks for them. */
int policy_resolve_io(json_object *policy, json_object *profiles, struct policy *resolved,
		      struct error *error);
/* A new policy: @old with @changes on top. A table's task or a profile replaces the old timing. */
json_object *policy_merge(json_object *old, json_object *changes);
/* A periodic task whose core is still to be chosen. */
int policy_to_task(const struct policy *policy, const char *name, const struct platform *platform,
		   struct task *task, json_object *report, struct error *error);
/* The cores of @platform that @policy allows. */
int policy_cores(const struct policy *policy, const struct platform *platform, struct cpus *cores,
		 struct error *error);
/* Narrows @cores to those of @pin. A pin with no TT core is about other work, and is passed over. */
int policy_honour_pin(const struct cpus *pin, const char *pin_name, const struct platform *platform,
		      struct cpus *cores, struct error *error);

#endif /* MODEL_POLICY_H */

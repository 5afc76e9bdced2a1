/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Reads a policy, once, where it comes in. The API and the config have it as JSON, such as
 * {"budget": "6ms", "gang": true, "vcpus": [{"id": 0, ...}]}. XML attributes, extra specs and
 * annotations are put into that form first, so that all share one reader and its messages.
 */
#ifndef MODEL_POLICY_JSON_H
#define MODEL_POLICY_JSON_H

#include "model/policy.h"

/* Adds a setting that came as text. */
int policy_json_set(json_object *layer, const char *key, const char *value, struct error *error);

/* These check all that does not depend on the host. *@policy is set only if they succeed. */
int policy_read(json_object *object, struct policy **policy, struct error *error);
int policy_read_profile(json_object *object, struct policy **policy, struct error *error);

#endif /* MODEL_POLICY_JSON_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Reads what the scheduler has allocated to a ResourceClaim on this node. The result is JSON, so that
 * the ledger can keep it:
 *
 *   {"namespace", "name", "uid", "pod": {"name", "uid"}, "parts": [PART...]}
 *
 * A part is one of the claim's requests, or all that are named vcpuN, ioN or threadN. A share is one
 * thread's time on a core:
 *
 *   {"name", "shares": [{"request", "pool", "device", "core", "millicores"}...], "terms": {...}}
 *
 * The terms are the parameters of the agent's method "claim".
 */
#ifndef DRA_ALLOCATION_H
#define DRA_ALLOCATION_H

#include "base/json.h"

#define CDI_KIND "slots.tt-vm/claim"

struct claim_name {
	const char *namespace;
	const char *name;
	const char *uid;
};

/* So that they are safe in a URL and in a file's name. */
int claim_name_check(const struct claim_name *claim, struct error *error);
/* Of a claim's metadata or an allocation, from which it borrows. */
struct claim_name claim_name_of(json_object *object);
char *claim_path(const struct claim_name *claim);

/* The results of the claim's allocation, for any driver. */
json_object *claim_results(json_object *claim);
bool pool_is_on(const char *pools_driver, const char *pool, const char *node);
bool result_is_on(json_object *result, const char *node);
/* Does this driver's entry for @result, in the claim's status, have that condition? */
bool result_has_condition(json_object *claim, json_object *result, const char *type);
/* A Kubernetes quantity, such as "1k", rounded down. */
int64_t quantity_value(const char *text);

int allocation_read(json_object *claim, const char *node, json_object **allocation,
		    struct error *error);
/* Leaves @allocation alone if @claim is NULL or reserved for no pod. */
void claim_put_pod(json_object *claim, json_object *allocation);
const char *part_id(json_object *part);

#endif /* DRA_ALLOCATION_H */

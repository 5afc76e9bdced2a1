/* SPDX-License-Identifier: GPL-2.0-only */
/* Follows the cluster's ResourceClaims, in a thread of its own. From any thread. */
#ifndef DRA_CLAIM_WATCH_H
#define DRA_CLAIM_WATCH_H

#include "base/json.h"

int claim_watch_start(struct error *error);
/* A copy of those that have cores of this node, by their UIDs. NULL until they have been listed. */
json_object *claim_watch_here(void);
/* Is it still there, and are its slots held nowhere? */
bool claim_watch_is_homeless(const char *uid);
/*
 * Of the claims that have no cores, the UIDs of those that were first seen between these times on
 * CLOCK_MONOTONIC, as the keys of an object.
 */
json_object *claim_watch_newcomers(uint64_t from_ns, uint64_t until_ns);

#endif /* DRA_CLAIM_WATCH_H */

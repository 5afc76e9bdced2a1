/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The scheduler counts millicores, so it would offer a refused claim the same core again. A closure
 * keeps it from that: for a while the core shows too little room for a claim of that size.
 *
 * That also keeps other claims out, so a closure ends as soon as it has served, the core has gained
 * room, or another claim is waiting. Under driver_lock.
 */
#ifndef DRA_CLOSURES_H
#define DRA_CLOSURES_H

#include "base/json.h"

/* Closes the allocation's cores, and the others that would refuse it too. @cores is the agent's list. */
void closures_add(json_object *allocation, json_object *cores);
/* Have its cores only just opened again? Those who waited get their turn before it closes them anew. */
bool closures_are_paused(const char *uid);
void closures_review(json_object *cores);
/* The most that may show as free on the core, or INT32_MAX. */
int64_t closures_limit(int64_t core);

#endif /* DRA_CLOSURES_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Sees to it that a pod on this node has its slots, or is told why not. Under driver_lock. */
#ifndef DRA_PODS_H
#define DRA_PODS_H

#include "base/json.h"

/* @entry is one of the ledger that has not ended, and @tasks is from the agent's list. */
int pod_look_after(json_object *entry, json_object *tasks, struct error *error);
/* Has a container of the pod got any of its slots? */
bool pod_runs(json_object *entry, json_object *tasks);

#endif /* DRA_PODS_H */

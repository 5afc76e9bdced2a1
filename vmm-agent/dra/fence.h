/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps the threads of all pods off the TT cores. A thread with slots runs there in spite of that. */
#ifndef DRA_FENCE_H
#define DRA_FENCE_H

#include "base/json.h"

/* @cores is the agent's list. The kubelet undoes this when it starts. */
int fence_pods(json_object *cores, struct error *error);

#endif /* DRA_FENCE_H */

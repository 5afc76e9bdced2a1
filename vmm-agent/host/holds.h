/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Slots that an orchestrator holds for a VM that does not run yet. The VM with that UUID
 * takes them over when it is admitted. The expiry is part of the tasks' owner label, so
 * it outlives the agent. On the event loop only.
 */
#ifndef HOST_HOLDS_H
#define HOST_HOLDS_H

#include "model/vm.h"

/* Holds what @vm's policy asks for. Again, it renews the hold, but never undoes a commit. */
int holds_reserve(struct vm *vm, u64 duration_ns, bool dry_run, json_object *report,
		  struct error *error);
/* Takes the expiry away. */
int holds_commit(const char *uuid, json_object *report, struct error *error);
int holds_release(const char *uuid, json_object *report, struct error *error);

/* Frees what has expired. Returns when more will, on CLOCK_MONOTONIC, or HOLD_FOREVER. */
u64 holds_expire(void);

#endif /* HOST_HOLDS_H */

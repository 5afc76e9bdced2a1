/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Slots that an orchestrator holds for a VM that does not run yet. The VM with that UUID
 * takes them over when it is admitted. The expiry is part of the tasks' label, so
 * it outlives the agent. On the main loop only.
 */
#ifndef VMS_HOLDS_H
#define VMS_HOLDS_H

#include "model/vm.h"

/*
 * Makes @vm stand for a hold, which its admission then makes or renews. That never undoes a commit.
 * A VM that has started is to be left alone.
 */
int holds_renew(struct vm *vm, u64 duration_ns, bool *has_started, struct error *error);
/* Takes the expiry away. */
int holds_commit(const char *uuid, bool *changed, struct error *error);
int holds_release(const char *uuid, bool *changed, struct notes *notes, struct error *error);
/* Frees what has expired. Returns when more will, on CLOCK_MONOTONIC, or HOLD_FOREVER. */
u64 holds_expire(void);

#endif /* VMS_HOLDS_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Running VMs that do not have what their policy asks for. Reconciling finds them
 * again after a restart. From any thread.
 */
#ifndef HOST_DEGRADED_H
#define HOST_DEGRADED_H

#include "model/vm.h"

/* These publish an event if that is news. */
void degraded_set(const char *name, const char *uuid, const char *reason, bool may_pass);
/* Goes by the "reason", if any, in the report of reservation_apply(). */
void degraded_follow(const struct vm *vm, json_object *report);

bool degraded_has(const char *name);
/* Can its reason go away with no change to the schedule or to the policy? */
bool degraded_may_pass(const char *name);
/* The VM has stopped. */
void degraded_forget(const char *name);
/* A new array of {"name", "uuid", "reason"}. */
json_object *degraded_list(void);

#endif /* HOST_DEGRADED_H */

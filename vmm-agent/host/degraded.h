/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Running VMs that do not have what their policy asks for. Reconciling finds them
 * again after a restart. From any thread.
 */
#ifndef HOST_DEGRADED_H
#define HOST_DEGRADED_H

#include "base/json.h"

/* These publish an event if that is news. */
void degraded_set(const char *name, const char *uuid, const char *reason);
void degraded_recover(const char *name);

/* The VM has stopped. */
void degraded_forget(const char *name);
/* A new array of {"name", "uuid", "reason"}. */
json_object *degraded_list(void);

#endif /* HOST_DEGRADED_H */

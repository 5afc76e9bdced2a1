/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The VMs that this agent has seen with a policy. libvirt tells no hook of a snapshot revert,
 * so this is how its effects are noticed. From any thread.
 */
#ifndef HOST_HISTORY_H
#define HOST_HISTORY_H

#include <stdbool.h>

void history_has_policy(const char *uuid, bool running);
/* The same for a running VM, unless its policy has been removed on purpose. */
void history_runs_on(const char *uuid);
void history_policy_removed(const char *uuid);
void history_stops(const char *uuid);
/* Was it running under its policy until a moment ago? Says so only once. */
bool history_has_just_stopped(const char *uuid);
/* Returns true if it was known to have a policy. */
bool history_forget(const char *uuid);

#endif /* HOST_HISTORY_H */

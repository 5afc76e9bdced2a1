/* SPDX-License-Identifier: GPL-2.0-only */
/* Tells the pod of a ledger's entry what is wrong, where its user looks. Under driver_lock. */
#ifndef DRA_POD_EVENTS_H
#define DRA_POD_EVENTS_H

#include "base/json.h"

/* A failure is only logged, since it must hold nothing else up. */
void pod_warn(json_object *entry, const char *reason, const char *text);
int pod_evict(json_object *entry, const struct error *cause, struct error *error);

#endif /* DRA_POD_EVENTS_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Tells the scheduler what each TT core has for claims, in a ResourceSlice of its own. Under driver_lock. */
#ifndef DRA_SLICES_H
#define DRA_SLICES_H

#include "base/json.h"

/*
 * @capacity is the agent's, or NULL to offer nothing. @counted has the claims whose millicores the
 * scheduler takes off that. Unless @checks, it asks the server only if there is a change.
 */
int slices_publish(json_object *capacity, json_object *counted, bool checks, struct error *error);

#endif /* DRA_SLICES_H */

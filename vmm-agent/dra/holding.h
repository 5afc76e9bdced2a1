/* SPDX-License-Identifier: GPL-2.0-only */
/* Has the agent hold and free an allocation's slots, and keeps the ledger in step. Under driver_lock. */
#ifndef DRA_HOLDING_H
#define DRA_HOLDING_H

#include "dra/ledger.h"

/* Well within the time that the kubelet waits. */
int agent_call(const char *method, json_object *params, json_object **result, struct error *error);

/* All of its parts or none, and tells the runtime of their hook. A repeat changes nothing. */
int holding_begin(json_object *allocation, struct error *error);
/* If the agent is down, @entry is left as STAGE_ENDING. */
int holding_end(json_object *entry, struct error *error);

#endif /* DRA_HOLDING_H */

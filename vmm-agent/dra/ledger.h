/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The claims that the driver has asked the agent for, in files that outlast the driver and not a
 * reboot. An entry is an allocation with its "stage", and what its pod has been told. It is
 * written before the agent is asked, so there are no slots that it does not know of.
 */
#ifndef DRA_LEDGER_H
#define DRA_LEDGER_H

#include "base/json.h"

#define LEDGER_FOLDER "/run/tt-vm-dra"

enum stage {
	STAGE_HELD,
	STAGE_PREPARED, /* a container may have it */
	STAGE_ENDING, /* the agent has yet to free it */
	STAGE_ENDED, /* though the cluster may not know that yet */
};

/* NULL if there is none. */
json_object *ledger_find(const char *uid);
/* An array. */
json_object *ledger_all(void);
enum stage ledger_stage(json_object *entry);
int ledger_write(json_object *entry, enum stage stage, struct error *error);
void ledger_forget(json_object *entry);

/* The parameters of "attach" with which the hook last handed a part over. The first may return NULL. */
json_object *ledger_find_container(const char *id);
int ledger_write_container(json_object *params, struct error *error);
void ledger_forget_containers(json_object *entry);

#endif /* DRA_LEDGER_H */

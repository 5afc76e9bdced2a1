/* SPDX-License-Identifier: GPL-2.0-only */
/* The offline table: tasks that are there before their threads, and stay after them. */
#ifndef HOST_OFFLINE_TABLE_H
#define HOST_OFFLINE_TABLE_H

#include "host/grant.h"

enum load_mode { LOAD_DRY_RUN, LOAD_LIVE, LOAD_AND_SAVE, LOAD_SAVED };

/*
 * Replaces the table with a workload's tasks, whose slot is a multiple of the host's.
 * A task that keeps its name keeps its thread.
 */
int offline_table_load(json_object *document, enum load_mode mode, struct grant *grant,
		       struct notes *notes, struct error *error);
bool offline_table_is_loaded(void);
/* After the slot or the cores have changed, so that it still loads at the next boot. */
void offline_table_save_again(struct notes *notes);
/* Every periodic task, as a workload that offline_table_load() accepts. */
int offline_table_dump(json_object *document, struct error *error);

#endif /* HOST_OFFLINE_TABLE_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The copy of the offline table on disk, from which it comes back after a reboot. Nobody waits more
 * than a few seconds for that disk; the work is then finished whenever it answers.
 */
#ifndef HOST_SAVED_TABLE_H
#define HOST_SAVED_TABLE_H

#include "model/workload.h"

/* An empty @table removes the copy. If that cannot be done, a note says so. */
void saved_table_write(const struct workload *table, struct notes *notes);
/* Call before starting a schedule, so that an agent that dies then leaves the rest to the next. */
void saved_table_is_due(void);
/* Another table has been loaded, so the copy is no longer due. */
void saved_table_is_superseded(bool only_live);
/* False after a table has been loaded without saving it. */
bool saved_table_is_loaded(void);
/* Loads the copy if it is due. A failure goes to the log, and the copy stays. */
void saved_table_restore(void);

#endif /* HOST_SAVED_TABLE_H */

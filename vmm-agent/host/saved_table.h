/* SPDX-License-Identifier: GPL-2.0-only */
/* The copy of the offline table on disk, from which it comes back after a reboot. */
#ifndef HOST_SAVED_TABLE_H
#define HOST_SAVED_TABLE_H

#include "model/workload.h"

/* An empty @table removes the copy. If that cannot be done, a note in @report says so. */
void saved_table_write(const struct workload *table, json_object *report);
/* Call before starting a schedule, so that an agent that dies then leaves the rest to the next. */
void saved_table_is_due(void);
/* Loads the copy if it is due. A failure goes to the log, and the copy stays. */
void saved_table_restore(void);

#endif /* HOST_SAVED_TABLE_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What becomes of slots that are anchored to CLOCK_TAI when that clock is stepped. */
#ifndef HOST_ALIGNMENT_H
#define HOST_ALIGNMENT_H

#include "base/json.h"

/* Reports a step if there has been one, and realigns if no task minds or the config says so. */
void alignment_check(void);
/* Restarts the schedule on the clock's present time, with the same periodic tasks and threads. */
int alignment_restore(json_object *report, struct error *error);
/*
 * After a realignment that failed, or whose agent died, some tasks are only on record.
 * Brings those back. If it fails, the record is kept for another try.
 */
int alignment_finish(struct error *error);
/* True once after that has succeeded, in whichever thread. */
bool alignment_has_finished_late(void);

#endif /* HOST_ALIGNMENT_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What becomes of slots that are anchored to CLOCK_TAI when that clock is stepped. */
#ifndef HOST_CLOCK_ALIGNMENT_H
#define HOST_CLOCK_ALIGNMENT_H

#include "base/error.h"
#include "ssm/core/shim.h"

/* Reports a step if there has been one, and realigns if no task minds or the config says so. */
void alignment_check(void);
/* Restarts the schedule on the clock's present time, with the same periodic tasks and threads. */
int alignment_restore(s64 *step_ns, struct error *error);

#endif /* HOST_CLOCK_ALIGNMENT_H */

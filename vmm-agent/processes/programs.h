/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Follows the programs that have tasks. A task belongs to its program: it waits for its thread, passes
 * to the next one when that ends, and ends with the program. From any thread.
 */
#ifndef PROCESSES_PROGRAMS_H
#define PROCESSES_PROGRAMS_H

#include "device/device.h"

/* The socket on which Linux tells of threads, or -1 if they can only be found by looking. */
int programs_open_news(void);
/* When that is readable. Says if a look is due by now. */
bool programs_hear_news(void);
/* Is there anything to look at, in the course of a round? */
bool programs_want_look(const struct schedule *schedule);

/* These two are for the holder of the host's lock. */
/* Ends the tasks of programs that have ended. Says if it has changed the schedule. */
bool programs_sweep(const struct schedule *schedule, bool *look_is_due);
/*
 * Binds the threads that have appeared, and keeps the others off the TT cores. Returns how soon to
 * look again.
 */
u64 programs_look(struct schedule *locked);

/* A copy of what is wrong with the other threads of this task's program, or NULL. */
char *programs_warning(const struct ssm_ioc_binding *binding);

#endif /* PROCESSES_PROGRAMS_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Moves threads without slots off the TT cores, where they would starve. They go to the host's
 * housekeeping CPUs, since any other isolated CPU is somebody else's.
 */
#ifndef HOST_CONFINEMENT_H
#define HOST_CONFINEMENT_H

#include "model/cpus.h"

/* A thread may start another just before it is moved, so a list is read until it is clean. */
#define MAX_CONFINING_PASSES 8

/*
 * Returns 1 if it moved the thread, 0 if there was no need, and -1 with errno. If the thread's
 * cgroup is in the way, @widen is asked to change that, unless it is NULL.
 */
int confine_thread(pid_t tid, const struct cpus *cores,
		   int (*widen)(pid_t tid, const struct cpus *cpus));
/* Right after that has failed. @whose is such as "QEMU's". Returns -1. */
int confinement_explain(const char *whose, pid_t tid, const struct cpus *cores,
			struct error *error);

#endif /* HOST_CONFINEMENT_H */

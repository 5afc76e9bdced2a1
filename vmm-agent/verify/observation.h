/* SPDX-License-Identifier: GPL-2.0-only */
/* One run of 'tt-vm verify': it feeds an audit with the trace and with the agent's answers. */
#ifndef VERIFY_OBSERVATION_H
#define VERIFY_OBSERVATION_H

#include "verify/audit.h"

/* How often the trace is read and the agent is asked. */
#define ROUND_NS 100000000ULL

struct observation {
	bool with_hogs;
	/* Only written. */
	u64 began_ns; /* on CLOCK_REALTIME */
	u64 lasted_ns;
	bool was_interrupted;
	int hog_priority;
};

/* Moves this process to the CPUs that are no TT cores, if there are any. */
int leave_tt_cores(json_object *status, struct error *error);
/*
 * Fails only if it cannot begin; later trouble is a doubt of the audit's. It leaves the signals
 * that end it blocked, so that a second Ctrl-C does not cut the report short.
 */
int observe(struct observation *observation, struct audit *audit, struct error *error);

#endif /* VERIFY_OBSERVATION_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Times the dispatches of TT cores, with a process on each that is admitted like any other. */
#ifndef CLI_STOPWATCH_H
#define CLI_STOPWATCH_H

#include "model/cpus.h"

#define MAX_TIMINGS 10000

struct stopwatch {
	u32 core;
	pid_t pid;
	struct error error; /* why it has no timings */
	size_t count;
	u64 *late_ns; /* sorted */
};

struct stopwatches {
	size_t count;
	struct stopwatch *each;
	size_t mapped_size;
};

/* Each takes a short turn in every @period and gives it back, @wanted times. @status is the API's. */
int stopwatches_run(struct stopwatches *watches, const struct cpus *cores, json_object *status,
		    u32 period, size_t wanted, struct error *error);
void stopwatches_release(struct stopwatches *watches);

#endif /* CLI_STOPWATCH_H */

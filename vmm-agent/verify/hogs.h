/* SPDX-License-Identifier: GPL-2.0-only */
/* Processes that want every CPU and sweep the caches, to try a host before it goes into use. */
#ifndef VERIFY_HOGS_H
#define VERIFY_HOGS_H

#include "model/cpus.h"

struct hogs {
	size_t count;
	pid_t *pids;
	int priority; /* of those on the TT cores, under SCHED_FIFO; 0 if they are ordinary */
};

/* One on each online CPU. Call it before any thread is started or a trace is open. */
int hogs_start(struct hogs *hogs, json_object *status, struct error *error);
/* Has none of them been killed? */
bool hogs_are_alive(const struct hogs *hogs);
void hogs_release(struct hogs *hogs);

#endif /* VERIFY_HOGS_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What really ran, from Linux's sched_switch event. It needs root. */
#ifndef PICTURE_SWITCH_TRACE_H
#define PICTURE_SWITCH_TRACE_H

#include <sys/types.h>

#include "picture/picture.h"

struct switch_trace;

/* NULL on an error. Until the release, SIGINT and SIGTERM only end the wait. */
struct switch_trace *switch_trace_start(const struct cpus *cores, struct error *error);
void switch_trace_release(struct switch_trace **trace);
/* Records up to @end_ns on CLOCK_MONOTONIC. */
int switch_trace_finish(struct switch_trace *trace, u64 end_ns, struct error *error);
/* Gives each slot to the thread that had most of it. @tids has each task's, or 0. */
int switch_trace_fill(struct switch_trace *trace, s64 epoch_ns, const pid_t *tids,
		      struct picture *picture, struct error *error);

#endif /* PICTURE_SWITCH_TRACE_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What really ran, from Linux's sched_switch event. It needs root. */
#ifndef PICTURE_RECORDING_H
#define PICTURE_RECORDING_H

#include <sys/types.h>

#include "picture/picture.h"

struct recording;

/* NULL on an error. Until the release, SIGINT and SIGTERM only end the wait. */
struct recording *recording_start(const struct cpus *cores, struct error *error);
void recording_release(struct recording **recording);
/* Records up to @end_ns on CLOCK_MONOTONIC. */
int recording_finish(struct recording *recording, u64 end_ns, struct error *error);
/* Gives each slot to the thread that had most of it. @tids has each task's, or 0. */
int recording_fill(struct recording *recording, s64 epoch_ns, const pid_t *tids,
		   struct picture *picture, struct error *error);

#endif /* PICTURE_RECORDING_H */

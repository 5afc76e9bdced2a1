/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Stops the schedule and starts it again with the same tasks and threads, to realign it or to change
 * its settings. Meanwhile the tasks are on record, so that an agent that dies loses none.
 */
#ifndef HOST_RESTART_H
#define HOST_RESTART_H

#include "device/device.h"
#include "model/config.h"

/* For the holder of the host's lock. With no @config, the settings stay. */
int restart_with_tasks(const struct schedule *tasks, const struct config *config,
		       struct error *error);
/*
 * After a restart that failed, or whose agent died, some tasks are only on record.
 * Brings those back. If it fails, the record is kept for another try.
 */
int restart_finish(struct error *error);
bool restart_is_unfinished(void);
/* True once after restart_finish() has succeeded, in whichever thread. */
bool restart_has_finished_late(void);

#endif /* HOST_RESTART_H */

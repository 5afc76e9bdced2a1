/* SPDX-License-Identifier: GPL-2.0-only */
/* The one schedule of this host, which the agent's threads share. */
#ifndef HOST_HOST_H
#define HOST_HOST_H

#include "device/device.h"
#include "model/config.h"
#include "plan/layout.h"

/* A config stays valid for ever, since a lane may still use it after a reload has replaced it. */
const struct config *host_config(void);
/* Before there are threads, or under the lock. */
void host_set_config(const struct config *config);

/*
 * host_lock() calls @sweep first, so that nobody is shown or refused for a task that has only
 * waited to be freed. It says whether it has changed anything. Set before there are threads.
 */
void host_set_sweeper(bool (*sweep)(const struct schedule *schedule));

#define LOCKED_SCHEDULE(name) struct schedule name CLEANUP(host_unlock) = { 0 }

/*
 * Reads the schedule into a LOCKED_SCHEDULE, and keeps the other threads from
 * changing it until that goes out of scope. Nothing may call libvirt meanwhile.
 */
int host_lock(struct schedule *schedule, struct error *error);
void host_unlock(struct schedule *schedule);
/* Takes the contents of a LOCKED_SCHEDULE, which the caller releases. The lock stays held. */
struct schedule host_keep(struct schedule *locked);
/* After a change under the lock. */
int host_read_again(struct schedule *schedule, struct error *error);

/* All but the cores. */
bool host_has_settings(const struct schedule *schedule, const struct platform *platform,
		       const struct timebase *timebase);

/* With no housekeeping, adds a note for each core on which @layout leaves the host no slot. */
void host_note_full_cores(const struct schedule *schedule, const struct task *tasks, size_t count,
			  struct layout *layout, struct notes *notes);

/* The periodic tasks of @schedule, but for those that @leave_out says yes to. */
struct layout *host_layout(const struct schedule *schedule,
			   bool (*leave_out)(const struct admitted *task, const void *context),
			   const void *context);

/*
 * If shorter slots might mend @error, makes @trial a view of @schedule in which to try the
 * shortest. It borrows the tasks, and only host_layout() converts them.
 */
bool host_try_shortest_slots(const struct schedule *schedule, const struct error *error,
			     struct schedule *trial);

#endif /* HOST_HOST_H */

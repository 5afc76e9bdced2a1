/* SPDX-License-Identifier: GPL-2.0-only */
/* The one schedule of this host, which the agent's two threads share. */
#ifndef HOST_HOST_H
#define HOST_HOST_H

#include "device/device.h"
#include "model/config.h"
#include "plan/layout.h"

/* Set before there are threads. Its profiles are used only under the lock. */
extern struct config host_config;

#define LOCKED_SCHEDULE(name) struct schedule name CLEANUP(host_unlock) = { 0 }

/*
 * Reads the schedule into a LOCKED_SCHEDULE, and keeps the other thread from
 * changing it until that goes out of scope. Nothing may call libvirt meanwhile.
 */
int host_lock(struct schedule *schedule, struct error *error);
void host_unlock(struct schedule *schedule);

/* The periodic tasks of @schedule, but for those that @leave_out says yes to. */
struct layout *host_layout(const struct schedule *schedule,
			   bool (*leave_out)(const struct admitted *task, const void *context),
			   const void *context);

#endif /* HOST_HOST_H */

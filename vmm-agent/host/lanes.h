/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Work for the agent's other threads. The main loop never waits for libvirt or a disk, so that it is
 * always free to answer. Such calls go to a lane: a queue with a thread of its own, which exists only
 * while it has work. Each domain's lane has the domain's name, so one that libvirt has locked holds
 * up no other.
 */
#ifndef HOST_LANES_H
#define HOST_LANES_H

#include <systemd/sd-event.h>

#include "base/error.h"

/* No domain's name has a slash. */
#define LANE_OF_READERS "/readers"
#define LANE_OF_QUESTIONS "/questions"
#define LANE_OF_TABLES "/tables"
#define LANE_OF_DEFINITIONS "/definitions"
#define LANE_OF_THE_DISK "/disk"
#define LANE_OF_THE_LOG "/log"
#define LANE_OF_THE_HISTORY "/history"

/* Before any other call here. */
int lanes_start(sd_event *loop, struct error *error);

/* From any thread. Each queue is worked off in order. */
void lane_post(const char *lane, void (*function)(void *argument), void *argument);
/* Calls @function with the lane's name, unless the same call is waiting already. */
void lane_post_once(const char *lane, void (*function)(const char *lane));
/*
 * Posts the call, and says whether it is done within @patience_ns. Once a lane has been too slow,
 * nobody waits for it until it has caught up.
 */
bool lane_call_within(const char *lane, uint64_t patience_ns, void (*function)(void *argument),
		      void *argument);
void loop_post(void (*function)(void *argument), void *argument);

#endif /* HOST_LANES_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Work for the agent's other threads. The event loop never calls libvirt, so that it is always
 * free to answer libvirt's hook. Such calls go to a lane: a queue with a thread of its own,
 * which exists only while it has work. Each domain's lane has the domain's name, so one that
 * libvirt has locked holds up no other.
 */
#ifndef DAEMON_ERRANDS_H
#define DAEMON_ERRANDS_H

#include <systemd/sd-event.h>

#include "base/error.h"

/* No domain's name has a slash. */
#define LANE_OF_READERS "/readers"
#define LANE_OF_QUESTIONS "/questions"

int errands_start(sd_event *loop, struct error *error);

/* From any thread. Each queue is worked off in order. */
void lane_post(const char *lane, void (*function)(void *argument), void *argument);
/* Calls @function with the lane's name, unless the same call is waiting already. */
void lane_post_once(const char *lane, void (*function)(const char *lane));
void loop_post(void (*function)(void *argument), void *argument);

#endif /* DAEMON_ERRANDS_H */

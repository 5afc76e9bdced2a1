/* SPDX-License-Identifier: GPL-2.0-only */
/* The agent's socket, and who may do what on it. */
#ifndef DAEMON_LISTENER_H
#define DAEMON_LISTENER_H

#include <systemd/sd-event.h>

#include "model/config.h"

/* Fails if another agent has the socket. */
int listener_start(sd_event *loop, struct error *error);
void listener_stop(void);
/* The group whose members may change the schedule. Finding it may wait for a disk. */
int listener_find_group(const struct config *config, gid_t *id, struct error *error);
void listener_set_group(gid_t id);

#endif /* DAEMON_LISTENER_H */

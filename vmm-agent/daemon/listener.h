/* SPDX-License-Identifier: GPL-2.0-only */
/* The agent's socket, and who may do what on it. */
#ifndef DAEMON_LISTENER_H
#define DAEMON_LISTENER_H

#include <systemd/sd-event.h>

#include "base/error.h"

/* Fails if another agent has the socket. */
int listener_start(sd_event *loop, struct error *error);
void listener_stop(void);

#endif /* DAEMON_LISTENER_H */

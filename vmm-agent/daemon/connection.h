/* SPDX-License-Identifier: GPL-2.0-only */
/* One client's request and its answer. No client can make the event loop wait. */
#ifndef DAEMON_CONNECTION_H
#define DAEMON_CONNECTION_H

#include <sys/socket.h>
#include <systemd/sd-event.h>

#include "base/json.h"

/* Takes over @fd, which does not block. */
void connection_open(sd_event *loop, int fd, const struct ucred *peer, bool may_change);
/* Takes over @event, and sends it to all that follow events. From any thread. */
void connection_broadcast(json_object *event);

#endif /* DAEMON_CONNECTION_H */

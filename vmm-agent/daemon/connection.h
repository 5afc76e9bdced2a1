/* SPDX-License-Identifier: GPL-2.0-only */
/* One client's request and its answer. No client can make the main loop wait. */
#ifndef DAEMON_CONNECTION_H
#define DAEMON_CONNECTION_H

#include <systemd/sd-event.h>

#include "base/json.h"
#include "daemon/caller.h"

/* Takes over the caller's socket, which does not block. */
void connection_open(sd_event *loop, const struct caller *caller);
/* Takes over @notice, and sends it to all that follow them. From any thread. */
void connection_broadcast(json_object *notice);

#endif /* DAEMON_CONNECTION_H */

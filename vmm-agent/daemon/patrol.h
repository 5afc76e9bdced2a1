/* SPDX-License-Identifier: GPL-2.0-only */
/* Looks once a second for what raises no event by itself. */
#ifndef DAEMON_PATROL_H
#define DAEMON_PATROL_H

#include <systemd/sd-event.h>

#include "base/error.h"

int patrol_start(sd_event *loop, struct error *error);
/* A task now waits for a thread, as in host/seekers.h. From the main thread. */
void patrol_search_now(void);

#endif /* DAEMON_PATROL_H */

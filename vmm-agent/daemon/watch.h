/* SPDX-License-Identifier: GPL-2.0-only */
/* Notices the module's arrival and libvirt's changes, without polling. */
#ifndef DAEMON_WATCH_H
#define DAEMON_WATCH_H

#include <systemd/sd-event.h>

#include "base/error.h"

/* Also starts the schedule, if the module is there and it does not run. */
int watch_start(sd_event *loop, struct error *error);

#endif /* DAEMON_WATCH_H */

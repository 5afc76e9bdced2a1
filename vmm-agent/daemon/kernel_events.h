/* SPDX-License-Identifier: GPL-2.0-only */
/* Passes on the module's overruns and missed slots. */
#ifndef DAEMON_KERNEL_EVENTS_H
#define DAEMON_KERNEL_EVENTS_H

#include <systemd/sd-event.h>

/* Again whenever the module has been loaded. */
void kernel_events_follow(sd_event *loop);

#endif /* DAEMON_KERNEL_EVENTS_H */

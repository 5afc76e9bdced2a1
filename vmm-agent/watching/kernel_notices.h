/* SPDX-License-Identifier: GPL-2.0-only */
/* Passes on the module's overruns and missed slots. */
#ifndef WATCHING_KERNEL_NOTICES_H
#define WATCHING_KERNEL_NOTICES_H

#include <systemd/sd-event.h>

/* Again whenever the module has been loaded. */
void kernel_notices_follow(sd_event *loop);

#endif /* WATCHING_KERNEL_NOTICES_H */

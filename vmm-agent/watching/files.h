/* SPDX-License-Identifier: GPL-2.0-only */
/* Notices the module's arrival and libvirt's changes, by their files. */
#ifndef WATCHING_FILES_H
#define WATCHING_FILES_H

#include <systemd/sd-event.h>

#include "base/error.h"

/* Also starts the schedule, if the module is there and it does not run. */
int files_watch(sd_event *loop, struct error *error);

#endif /* WATCHING_FILES_H */

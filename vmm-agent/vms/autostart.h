/* SPDX-License-Identifier: GPL-2.0-only */
/* Would the VMs that start by themselves, or keep their room, all fit after a reboot? From any lane. */
#ifndef VMS_AUTOSTART_H
#define VMS_AUTOSTART_H

#include "device/device.h"
#include "libvirt/definitions.h"

/* Beside the table of @schedule. The warning, or NULL. */
char *autostart_misfit(const struct definitions *list, const struct config *config,
		       const struct schedule *schedule, u64 former_slot_ns);
/* The same for the host as it is. Publishes the warning if that is news, and remembers it. */
char *autostart_check(void);
/* A copy of the last one, or NULL. From any thread. */
char *autostart_warning(void);

#endif /* VMS_AUTOSTART_H */

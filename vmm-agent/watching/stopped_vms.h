/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps the room of VMs that are off, and starts those that should run and could not. */
#ifndef WATCHING_STOPPED_VMS_H
#define WATCHING_STOPPED_VMS_H

#include "libvirt/domain.h"

/* In the domain's lane, for one that does not run under a policy. @domain may be one that is not open. */
void stopped_vm_attend(const char *name, struct domain *domain);
/* Reads all definitions, and keeps their room. Waits only a few seconds for the disk. */
void stopped_vms_take_stock(void);
/* From any thread, when libvirt's file or link for this domain has changed. */
void stopped_vm_redefined(const char *name);

#endif /* WATCHING_STOPPED_VMS_H */

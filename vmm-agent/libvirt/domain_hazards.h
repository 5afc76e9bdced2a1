/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads a domain's devices, features and timers. */
#ifndef LIBVIRT_DOMAIN_HAZARDS_H
#define LIBVIRT_DOMAIN_HAZARDS_H

#include "libvirt/xml.h"
#include "model/vm.h"

/* Fills in @vm's hazards, and the numbers of its I/O threads and vhost workers. */
void domain_hazards_read(xmlNode *domain, struct vm *vm);

#endif /* LIBVIRT_DOMAIN_HAZARDS_H */

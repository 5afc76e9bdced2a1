/* SPDX-License-Identifier: GPL-2.0-only */
/* Admits a VM when libvirt starts it, and frees its slots when it stops. */
#ifndef HOOKS_QEMU_H
#define HOOKS_QEMU_H

#include "base/error.h"

/* libvirt's qemu hook. The domain's XML is on standard input. */
int qemu_hook(const char *name, const char *operation, struct error *error);

#endif /* HOOKS_QEMU_H */

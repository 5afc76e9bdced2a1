/* SPDX-License-Identifier: GPL-2.0-only */
/* Asks the container runtime whether it would run a claim's hook. */
#ifndef DRA_RUNTIME_H
#define DRA_RUNTIME_H

#include "base/error.h"

/* Fails if containerd says that it ignores CDI devices. CRI-O never does. */
int runtime_check(struct error *error);

#endif /* DRA_RUNTIME_H */

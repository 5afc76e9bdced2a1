/* SPDX-License-Identifier: GPL-2.0-only */
/* What the runtime runs as it creates a claim's container. It hands the slots over, or stops the container. */
#ifndef DRA_HOOK_H
#define DRA_HOOK_H

#include "base/error.h"

/* Reads the container's state from standard input. */
int hook_run(const char *id, struct error *error);

#endif /* DRA_HOOK_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Admits a container when its runtime creates it. */
#ifndef HOOKS_OCI_H
#define HOOKS_OCI_H

#include "base/error.h"

/* An OCI runtime's createRuntime and poststop hook. The container's state is on standard input. */
int oci_hook(struct error *error);

#endif /* HOOKS_OCI_H */

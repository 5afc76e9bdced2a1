/* SPDX-License-Identifier: GPL-2.0-only */
/* Admits a container when its runtime creates it. */
#ifndef HOOKS_OCI_H
#define HOOKS_OCI_H

#include "base/json.h"

/* An OCI runtime's createRuntime and poststop hook. The container's state is on standard input. */
int oci_hook(struct error *error);
/* "NAMESPACE/POD/CONTAINER", from a container's state. Its ID if it is in no pod. */
char *oci_name_in_pod(json_object *state);

#endif /* HOOKS_OCI_H */

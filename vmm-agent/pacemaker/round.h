/* SPDX-License-Identifier: GPL-2.0-only */
/* One round of the checker: it brings a node's answers for all the cluster's VMs up to date. */
#ifndef PACEMAKER_ROUND_H
#define PACEMAKER_ROUND_H

#include "base/error.h"

/* With @is_stopped, they are answers that do no harm when no further round follows. */
int round_run(const char *node_name, bool is_stopped, struct error *error);

#endif /* PACEMAKER_ROUND_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What the CIB's record of operations says of the primitive resource @id on a node. */
#ifndef PACEMAKER_OPERATIONS_H
#define PACEMAKER_OPERATIONS_H

#include "pacemaker/cib.h"

bool operations_show_active(const struct node *node, const char *id);
/* It is being started on @node, or migrated to it. */
bool operations_show_arrival(const struct cib *cib, const struct node *node, const char *id);
/* Whether @node has its resource agent. Neither is true until Pacemaker has looked. */
bool operations_show_agent(const struct node *node, const char *id);
bool operations_show_no_agent(const struct node *node, const char *id);
/* The record of a failure of this @operation on @node, or NULL. */
xmlNode *operations_failure(const struct node *node, const char *id, const char *operation);

#endif /* PACEMAKER_OPERATIONS_H */

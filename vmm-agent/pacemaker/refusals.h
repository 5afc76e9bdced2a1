/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An answer can be out of date, and two VMs that each fit may be sent to one node at once. The
 * node then refuses one, which Pacemaker takes for a failure: it bans the node after a start, and
 * leaves the VM unmanaged after a migration. These take that back, and leave other failures alone.
 */
#ifndef PACEMAKER_REFUSALS_H
#define PACEMAKER_REFUSALS_H

#include "pacemaker/answer.h"

/* The records of the operations that failed because a node refused the VM. */
struct refusals {
	size_t count;
	struct refusal {
		const char *node; /* on which the operation ran */
		const char *operation;
	} * each;
};

#define REFUSALS(name) struct refusals name CLEANUP(refusals_release) = { 0 }

/* Also turns @answer into a no for a while, if @node has refused a VM whose file fits. */
int refusals_find(const struct cib *cib, const struct node *node, const struct resource *resource,
		  struct answer *answer, struct refusals *refusals, struct error *error);
/* After the answer has been published, so that Pacemaker does not try the same again. */
int refusals_clear(const struct refusals *refusals, const struct resource *resource,
		   struct error *error);
void refusals_release(struct refusals *refusals);

#endif /* PACEMAKER_REFUSALS_H */

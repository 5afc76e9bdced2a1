/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A node's answer to "may this resource run on you?" is "yes", "yes: REMARK" or "no: REASON".
 * Pacemaker stops what runs on a node that says no, so a node never says that of a VM which runs
 * on it or is arriving.
 */
#ifndef PACEMAKER_ANSWER_H
#define PACEMAKER_ANSWER_H

#include "pacemaker/cib.h"

/* One round of questions. */
struct inquiry {
	const struct cib *cib;
	bool is_stopped; /* the checker is, so nobody would take a "yes" back */
	bool agent_hangs; /* so that it is waited for only once */
	struct error agent_error;
};

struct answer {
	char *text;
	bool is_present; /* it runs on the node, or is arriving */
	bool has_policy;
	char *domain; /* the name of its first VM's domain, if that is known */
};

#define ANSWER(name) struct answer name CLEANUP(answer_release) = { 0 }

/* @node is the one that this runs on. */
void answer_find(struct inquiry *inquiry, const struct node *node, const struct resource *resource,
		 struct answer *answer);
/* For another node, on which tt-vm is not installed. */
void answer_find_for_stranger(const struct inquiry *inquiry, const struct node *node,
			      const struct resource *resource, struct answer *answer);
/* Does nothing to the answer for a VM that is present. */
void answer_refuse(struct answer *answer, const char *format, ...) PRINTF_LIKE(2, 3);
bool answer_is_no(const struct answer *answer);
void answer_release(struct answer *answer);

#endif /* PACEMAKER_ANSWER_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The qemu hook's dealings with Nova's API, which it leaves to the program tt-vm-nova. */
#ifndef HOOKS_NOVA_INQUIRY_H
#define HOOKS_NOVA_INQUIRY_H

#include "model/config.h"

struct nova_inquiry {
	bool went_unanswered;
	bool has_note; /* the instance's description tells of an earlier refusal */
};

/*
 * Has the extra specs of the instance's flavor recorded. Fails if it stays unknown whether they ask
 * for time. Does nothing for a domain that is not Nova's, or on a host that has no Nova.
 */
int nova_inquire(const char *xml, const struct config *config, struct nova_inquiry *inquiry,
		 struct error *error);
/* Tells the instance's owner of a @veto, or with NULL takes an earlier note away. */
void nova_report(const char *xml, const struct config *config, const struct nova_inquiry *inquiry,
		 const struct error *veto);

#endif /* HOOKS_NOVA_INQUIRY_H */

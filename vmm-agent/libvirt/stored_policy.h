/* SPDX-License-Identifier: GPL-2.0-only */
/* Writes a domain's policy to each place where libvirt keeps one: to all of them or to none. */
#ifndef LIBVIRT_STORED_POLICY_H
#define LIBVIRT_STORED_POLICY_H

#include "libvirt/domain.h"

struct stored_policies {
	unsigned int scopes;
	/* Borrowed. NULL removes the policy. */
	const struct policy *live, *config, *saved;

	/* What was there before: the two elements, and the image's whole XML. */
	char *former_live, *former_config, *former_image;
};

int stored_policies_write(struct domain *domain, struct stored_policies *policies,
			  struct error *error);
/* After a write that succeeded. Appends to @error what cannot be taken back. */
void stored_policies_take_back(struct domain *domain, const struct stored_policies *policies,
			       struct error *error);
void stored_policies_release(struct stored_policies *policies);

/* Adds a note if reverting to one of the domain's snapshots would replace @policy. */
void stored_policies_note_snapshots(struct domain *domain, const struct policy *policy,
				    struct notes *notes);

#endif /* LIBVIRT_STORED_POLICY_H */

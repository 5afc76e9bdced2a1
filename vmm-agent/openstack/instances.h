/* SPDX-License-Identifier: GPL-2.0-only */
/* Asks Nova about an instance, and tells the instance's owner why it has no slots. */
#ifndef OPENSTACK_INSTANCES_H
#define OPENSTACK_INSTANCES_H

#include "openstack/cloud.h"

/* Records the extra specs of its flavor for the domain @name. */
int instance_learn(struct cloud *cloud, const char *name, const char *uuid, bool *has_note,
		   struct error *error);
/*
 * Puts a note at the end of the instance's description, in place of any earlier one. With NULL it
 * only takes that away. Nova keeps libvirt's errors from an instance's owner, and the description
 * is the only text that it lets others change while an instance is being built.
 */
int instance_tell(struct cloud *cloud, const char *uuid, const char *note, struct error *error);
/* May the account see the instances of all projects? */
int instances_check_access(struct cloud *cloud, struct error *error);

#endif /* OPENSTACK_INSTANCES_H */

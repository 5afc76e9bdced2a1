/* SPDX-License-Identifier: GPL-2.0-only */
/* A policy from the flavor that OpenStack Nova notes in a domain's metadata. */
#ifndef LIBVIRT_NOVA_H
#define LIBVIRT_NOVA_H

#include "libvirt/xml.h"
#include "model/config.h"
#include "model/vm.h"

#define NOVA_NAMESPACE_PREFIX "http://openstack.org/xmlns/libvirt/nova/"

/*
 * Gives a @vm that has no policy yet that of its "tt:" extra specs, or the profile that @config
 * has for its flavor's name. With a @config, it is an error if the flavor is charged for time and
 * there is no policy. @metadata and @config may be NULL.
 */
int nova_read(xmlNode *metadata, const struct config *config, struct vm *vm, struct error *error);

struct nova_instance {
	char name[VM_NAME_SIZE]; /* the domain's */
	char uuid[VM_UUID_SIZE];
	bool has_specs; /* they are in the domain, or there is a record of them */
};

/* From a domain's XML or its status file. False if the domain is not Nova's. */
bool nova_instance_read(const char *xml, struct nova_instance *instance);

#endif /* LIBVIRT_NOVA_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* A policy from the flavor that OpenStack Nova notes in a domain's metadata. */
#ifndef LIBVIRT_NOVA_H
#define LIBVIRT_NOVA_H

#include "libvirt/xml.h"
#include "model/config.h"
#include "model/vm.h"

#define NOVA_NAMESPACE_PREFIX "http://openstack.org/xmlns/libvirt/nova/"

/*
 * Gives a @vm that has no policy yet that of its "tt:" extra specs, or else the profile
 * that @config has for its flavor's name. @metadata and @config may be NULL.
 */
int nova_read(xmlNode *metadata, const struct config *config, struct vm *vm, struct error *error);

#endif /* LIBVIRT_NOVA_H */

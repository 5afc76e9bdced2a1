/* SPDX-License-Identifier: GPL-2.0-only */
/* A policy as domain metadata. */
#ifndef LIBVIRT_METADATA_H
#define LIBVIRT_METADATA_H

#include "libvirt/xml.h"
#include "model/vm.h"

#define METADATA_PREFIX "tt"
#define METADATA_NAMESPACE_PREFIX "urn:tt-vm:"
#define METADATA_NAMESPACE METADATA_NAMESPACE_PREFIX "schedule:1"

/* Sets @vm's policy from a <metadata> element, which may be NULL. */
int metadata_read(xmlNode *metadata, struct vm *vm, struct error *error);
/* A <schedule> element without its namespace, which libvirt adds. */
char *metadata_format(const struct policy *policy);
/* A domain's whole XML with @policy in place of its own, or without any. NULL on an error. */
char *metadata_replace(const char *domain_xml, const struct policy *policy, struct error *error);

#endif /* LIBVIRT_METADATA_H */

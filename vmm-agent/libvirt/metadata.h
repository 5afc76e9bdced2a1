/* SPDX-License-Identifier: GPL-2.0-only */
/* A policy as domain metadata. */
#ifndef LIBVIRT_METADATA_H
#define LIBVIRT_METADATA_H

#include "base/json.h"
#include "libvirt/xml.h"

#define METADATA_NAMESPACE_PREFIX "urn:tt-vm:"
#define METADATA_NAMESPACE METADATA_NAMESPACE_PREFIX "schedule:1"

/* From a <metadata> element, or NULL. *@policy stays NULL if there is none. */
int metadata_read(xmlNode *metadata, json_object **policy, struct error *error);
/* A <schedule> element without its namespace, which libvirt adds. */
char *metadata_format(json_object *policy);

#endif /* LIBVIRT_METADATA_H */

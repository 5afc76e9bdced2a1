/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LIBVIRT_DOMAIN_XML_H
#define LIBVIRT_DOMAIN_XML_H

#include "model/vm.h"

/*
 * Reads a domain's XML into @vm, which must be released even if this fails. If only
 * the metadata is at fault, all but the policy is filled in. @flavors is the host config's.
 */
int domain_xml_read(const char *xml, json_object *flavors, struct vm *vm, struct error *error);
/* False only if the domain surely has no policy, valid or not. Parses nothing. */
bool domain_xml_may_have_policy(const char *xml);

#endif /* LIBVIRT_DOMAIN_XML_H */

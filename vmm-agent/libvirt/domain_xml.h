/* SPDX-License-Identifier: GPL-2.0-only */
/* What scheduling needs of a domain's XML. */
#ifndef LIBVIRT_DOMAIN_XML_H
#define LIBVIRT_DOMAIN_XML_H

#include "model/config.h"
#include "model/vm.h"

/*
 * Reads a domain's XML into @vm, which must be released even if this fails. If only
 * the metadata is at fault, all but the policy is filled in.
 * A domain with no policy of its own gets the one that the host's @config has for it, if given.
 */
int domain_xml_read(const char *xml, const struct config *config, struct vm *vm,
		    struct error *error);
/* The same for a file that a user has written, which need not have a UUID. */
int domain_xml_read_draft(const char *xml, const struct config *config, struct vm *vm,
			  struct error *error);
/* False only if the domain surely has no policy of its own or of Nova's. Parses nothing. */
bool domain_xml_may_have_policy(const char *xml);

#endif /* LIBVIRT_DOMAIN_XML_H */

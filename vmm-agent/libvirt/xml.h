/* SPDX-License-Identifier: GPL-2.0-only */
/* The little of libxml2 that this folder uses. */
#ifndef LIBVIRT_XML_H
#define LIBVIRT_XML_H

#include <libxml/tree.h>
#include <stdbool.h>

#include "base/error.h"

#define AUTO_XML CLEANUP(xml_release)

#define xml_for_each(child, parent)                                \
	for (xmlNode *child = xmlFirstElementChild(parent); child; \
	     (child) = xmlNextElementSibling(child))

/* Reads nothing but @text, and takes no document type. NULL on an error. */
xmlDoc *xml_parse(const char *text, struct error *error);
void xml_release(xmlDoc **document);

bool xml_is(const xmlNode *node, const char *name);
/* "" if it has none. */
const char *xml_namespace(const xmlNode *node);
/* These take a NULL node, and return NULL for what is not there. */
xmlNode *xml_child(xmlNode *parent, const char *name);
char *xml_attribute(xmlNode *node, const char *name);
char *xml_content(xmlNode *node);
/* @otherwise if it is missing, no number or above @most. */
uint64_t xml_number(xmlNode *node, const char *name, uint64_t most, uint64_t otherwise);

#endif /* LIBVIRT_XML_H */

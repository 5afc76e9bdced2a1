// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/xml.h"

#include <libxml/parser.h>
#include <string.h>

#include "base/text.h"

xmlDoc *xml_parse(const char *text, struct error *error)
{
	xmlDoc *document = xmlReadMemory(text, (int)strlen(text), NULL, "UTF-8",
					 XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING);
	const xmlError *cause = xmlGetLastError();

	if (document && !document->intSubset)
		return document;
	if (document)
		error_set(error, STATUS_INVALID,
			  "the XML has a document type; remove its <!DOCTYPE>");
	else if (!cause || !cause->message)
		error_set(error, STATUS_INVALID, "the XML is empty");
	else
		error_set(error, STATUS_INVALID, "line %d of the XML: %.*s", cause->line,
			  (int)strcspn(cause->message, "\n"), cause->message);
	xmlFreeDoc(document);
	return NULL;
}

void xml_release(xmlDoc **document)
{
	xmlFreeDoc(*document);
}

bool xml_is(const xmlNode *node, const char *name)
{
	return node && !strcmp((const char *)node->name, name);
}

const char *xml_namespace(const xmlNode *node)
{
	return node->ns && node->ns->href ? (const char *)node->ns->href : "";
}

xmlNode *xml_child(xmlNode *parent, const char *name)
{
	xml_for_each(child, parent) {
		if (xml_is(child, name))
			return child;
	}
	return NULL;
}

static char *own(xmlChar *text)
{
	char *copy = text ? copy_text((char *)text) : NULL;

	xmlFree(text);
	return copy;
}

char *xml_attribute(xmlNode *node, const char *name)
{
	return node ? own(xmlGetProp(node, (const xmlChar *)name)) : NULL;
}

char *xml_content(xmlNode *node)
{
	return node ? own(xmlNodeGetContent(node)) : NULL;
}

uint64_t xml_number(xmlNode *node, const char *name, uint64_t most, uint64_t otherwise)
{
	char *text AUTO_FREE = xml_attribute(node, name);
	uint64_t number;

	return text && text_to_number(text, most, &number) ? number : otherwise;
}

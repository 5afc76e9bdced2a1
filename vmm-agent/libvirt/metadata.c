// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/metadata.h"

#include <string.h>

#include "base/text.h"
#include "model/policy_json.h"

static int read_attributes(xmlNode *element, json_object *layer, struct error *error)
{
	for (xmlAttr *attribute = element->properties; attribute; attribute = attribute->next) {
		char *value AUTO_FREE = xml_content((xmlNode *)attribute);

		if (policy_json_set(layer, (const char *)attribute->name, value ? value : "",
				    error))
			return -1;
	}
	return 0;
}

static int unexpected(const xmlNode *element, struct error *error)
{
	return invalid(error, "line %ld: the element <%.80s> is not expected here",
		       xmlGetLineNo(element), (const char *)element->name);
}

static int read_schedule(xmlNode *schedule, struct policy **read, struct error *error)
{
	json_object *policy AUTO_JSON = json_object_new_object();
	char *content AUTO_FREE = xml_content(schedule);
	const char *text = content ? content + strspn(content, " \t\r\n") : "";

	if (read_attributes(schedule, policy, error))
		return -1;
	xml_for_each(child, schedule) {
		bool is_io = xml_is(child, "io") && !json_has(policy, "io");

		if (!is_io && !xml_is(child, "vcpu"))
			return unexpected(child, error);
		if (xmlFirstElementChild(child))
			return unexpected(xmlFirstElementChild(child), error);
		if (read_attributes(child,
				    is_io ? json_put_object(policy, "io") :
					    json_append_object(json_put_array(policy, "vcpus")),
				    error))
			return located(error, "%s", (const char *)child->name);
	}
	if (*text)
		return invalid(error, "the text '%.40s' is not expected; settings are attributes",
			       text);
	return policy_read(policy, read, error);
}

int metadata_read(xmlNode *metadata, struct vm *vm, struct error *error)
{
	struct policy *found AUTO_POLICY = NULL;

	xml_for_each(child, metadata) {
		const char *uri = xml_namespace(child);

		if (!text_starts_with(uri, METADATA_NAMESPACE_PREFIX))
			continue;
		vm->has_unknown_format = strcmp(uri, METADATA_NAMESPACE) != 0;
		if (vm->has_unknown_format)
			return invalid(error,
				       "the namespace '%.80s' is not known; this tt-vm reads '%s'",
				       uri, METADATA_NAMESPACE);
		if (found || !xml_is(child, "schedule"))
			return unexpected(child, error);
		if (read_schedule(child, &found, error))
			return located(error, "<schedule>");
	}
	vm->policy = policy_copy(found);
	return 0;
}

static void write_attribute(xmlNode *element, const char *key, const char *value)
{
	if (value)
		xmlNewProp(element, (const xmlChar *)key, (const xmlChar *)value);
}

static void write_layer(xmlNode *element, const struct policy_layer *layer)
{
	for (size_t i = 0; i < layer->nr_set; i++)
		write_attribute(element, setting_key(layer->order[i]),
				layer->written[layer->order[i]]);
}

/* Its children are in its own namespace. */
static void write_schedule(xmlNode *schedule, const struct policy *policy)
{
	write_layer(schedule, &policy->common);
	for (size_t i = 0; i < policy->nr_overrides; i++) {
		xmlNode *vcpu = xmlNewChild(schedule, NULL, (const xmlChar *)"vcpu", NULL);
		char *id AUTO_FREE = format_text("%u", policy->overrides[i].vcpu);

		write_attribute(vcpu, "id", id);
		write_layer(vcpu, &policy->overrides[i]);
	}
	if (policy->has_io)
		write_layer(xmlNewChild(schedule, NULL, (const xmlChar *)"io", NULL), &policy->io);
}

static char *text_of(xmlNode *element)
{
	xmlBuffer *buffer = xmlBufferCreate();
	char *text;

	xmlNodeDump(buffer, element->doc, element, 0, 0);
	text = copy_text((const char *)xmlBufferContent(buffer));
	xmlBufferFree(buffer);
	return text;
}

char *metadata_format(const struct policy *policy)
{
	xmlNode *schedule = xmlNewNode(NULL, (const xmlChar *)"schedule");
	char *text;

	write_schedule(schedule, policy);
	text = text_of(schedule);
	xmlFreeNode(schedule);
	return text;
}

char *metadata_replace(const char *domain_xml, const struct policy *policy, struct error *error)
{
	xmlDoc *document AUTO_XML = xml_parse(domain_xml, error);
	xmlNode *domain = xmlDocGetRootElement(document), *metadata, *child, *next;

	if (!document)
		return NULL;
	metadata = xml_child(domain, "metadata") ?:
			   xmlNewChild(domain, NULL, (const xmlChar *)"metadata", NULL);
	for (child = xmlFirstElementChild(metadata); child; child = next) {
		next = xmlNextElementSibling(child);
		if (!strcmp(xml_namespace(child), METADATA_NAMESPACE)) {
			xmlUnlinkNode(child);
			xmlFreeNode(child);
		}
	}
	if (policy) {
		child = xmlNewChild(metadata, NULL, (const xmlChar *)"schedule", NULL);
		xmlSetNs(child, xmlNewNs(child, (const xmlChar *)METADATA_NAMESPACE,
					 (const xmlChar *)METADATA_PREFIX));
		write_schedule(child, policy);
	}
	return text_of(domain);
}

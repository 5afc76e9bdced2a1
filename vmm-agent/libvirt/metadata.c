// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/metadata.h"

#include <string.h>

#include "base/text.h"
#include "model/policy.h"

static const char *const durations[] = { "budget", "period", "deadline", "offset", NULL };

static int read_attributes(xmlNode *element, json_object *layer, struct error *error)
{
	for (xmlAttr *attribute = element->properties; attribute; attribute = attribute->next) {
		char *value AUTO_FREE = xml_content((xmlNode *)attribute);

		if (policy_set_text(layer, (const char *)attribute->name, value ? value : "",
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

static int read_schedule(xmlNode *schedule, json_object *policy, struct error *error)
{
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
	return policy_check(policy, error);
}

int metadata_read(xmlNode *metadata, struct vm *vm, struct error *error)
{
	json_object *found AUTO_JSON = NULL;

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
		found = json_object_new_object();
		if (read_schedule(child, found, error))
			return located(error, "<schedule>");
	}
	vm->policy = json_object_get(found);
	return 0;
}

static char *attribute_value(json_object *layer, const char *key)
{
	json_object *value = json_get(layer, key);
	struct error cannot_happen;
	struct cpus cores = { 0 };

	if (json_object_is_type(value, json_type_boolean))
		return copy_text(json_object_get_boolean(value) ? "yes" : "no");
	if (json_object_is_type(value, json_type_string))
		return copy_text(json_object_get_string(value));
	if (!strcmp(key, "cores") && !cpus_read(layer, key, &cores, &cannot_happen))
		return cpus_text(&cores);
	return format_text("%lld%s", (long long)json_object_get_int64(value),
			   text_find(key, durations) >= 0 ? "slots" : "");
}

static void write_attributes(xmlNode *element, json_object *layer)
{
	struct json_object_iter member;

	json_object_object_foreachC(layer, member) {
		char *value AUTO_FREE = NULL;

		if (!strcmp(member.key, "vcpus") || !strcmp(member.key, "io"))
			continue;
		value = attribute_value(layer, member.key);
		xmlNewProp(element, (const xmlChar *)member.key, (const xmlChar *)value);
	}
}

/* Its children are in its own namespace. */
static void write_schedule(xmlNode *schedule, json_object *policy)
{
	json_object *override;

	write_attributes(schedule, policy);
	json_for_each(override, json_get(policy, "vcpus"))
		write_attributes(xmlNewChild(schedule, NULL, (const xmlChar *)"vcpu", NULL),
				 override);
	if (json_has(policy, "io"))
		write_attributes(xmlNewChild(schedule, NULL, (const xmlChar *)"io", NULL),
				 json_get(policy, "io"));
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

char *metadata_format(json_object *policy)
{
	xmlNode *schedule = xmlNewNode(NULL, (const xmlChar *)"schedule");
	char *text;

	write_schedule(schedule, policy);
	text = text_of(schedule);
	xmlFreeNode(schedule);
	return text;
}

char *metadata_replace(const char *domain_xml, json_object *policy, struct error *error)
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

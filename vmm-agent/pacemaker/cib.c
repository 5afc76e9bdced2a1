// SPDX-License-Identifier: GPL-2.0-only
#include "pacemaker/cib.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "pacemaker/names.h"
#include "pacemaker/tools.h"

const char *cib_attribute(const xmlNode *element, const char *name)
{
	const xmlAttr *found = element ? xmlHasProp(element, (const xmlChar *)name) : NULL;

	/* With no document type there are no entities, so a value is one piece of text. */
	if (!found)
		return NULL;
	return found->children ? (const char *)found->children->content : "";
}

bool cib_says(const xmlNode *element, const char *attribute, const char *value)
{
	const char *actual = cib_attribute(element, attribute);

	return actual && value && !strcmp(actual, value);
}

/* Walks all the elements below @top. */
static xmlNode *next_below(const xmlNode *top, xmlNode *element)
{
	xmlNode *next = xmlFirstElementChild(element);

	for (; !next && element != top; element = element->parent)
		next = xmlNextElementSibling(element);
	return next;
}

xmlNode *cib_find(xmlNode *parent, const char *tag, const char *attribute, const char *value)
{
	for (xmlNode *each = next_below(parent, parent); each; each = next_below(parent, each)) {
		if (xml_is(each, tag) && cib_says(each, attribute, value))
			return each;
	}
	return NULL;
}

/* An element may stand for another of its kind. */
static xmlNode *resolve(const struct cib *cib, xmlNode *element)
{
	const char *id = cib_attribute(element, "id-ref");

	return id ? cib_find(cib->configuration, (const char *)element->name, "id", id) : element;
}

/* The nvpair with this @name in one of @owner's sets. */
static xmlNode *find_setting(const struct cib *cib, xmlNode *owner, const char *sets,
			     const char *name)
{
	xml_for_each(set, owner) {
		xml_for_each(pair, xml_is(set, sets) ? resolve(cib, set) : NULL) {
			/* A reference may give the value another name. */
			if (cib_says(cib_attribute(pair, "name") ? pair : resolve(cib, pair),
				     "name", name))
				return pair;
		}
	}
	return NULL;
}

static const char *plain_value(const struct cib *cib, xmlNode *pair)
{
	if (!pair || xml_child(pair->parent, "rule"))
		return NULL;
	return cib_attribute(resolve(cib, pair), "value");
}

static bool survives_refusal(xmlNode *primitive, xmlNode *template)
{
	xmlNode *migration = cib_find(primitive, "op", "name", "migrate_to");

	migration = migration ?: cib_find(template, "op", "name", "migrate_to");
	if (cib_attribute(migration, "on-fail"))
		return cib_says(migration, "on-fail", "block");
	return cib_says(template ?: primitive, "provider", USUAL_PROVIDER) ||
	       cib_says(template ?: primitive, "provider", SEAPATH_PROVIDER);
}

static void add_if_vm(const struct cib *cib, xmlNode *primitive, struct resource *resource)
{
	const char *template_id = cib_attribute(primitive, "template");
	xmlNode *template =
		template_id ? cib_find(cib->configuration, "template", "id", template_id) : NULL;
	xmlNode *file;

	if (!xml_is(primitive, "primitive") || !cib_attribute(primitive, "id") ||
	    !cib_says(template ?: primitive, "type", VM_TYPE))
		return;
	file = find_setting(cib, primitive, "instance_attributes", "config");
	file = file ?: find_setting(cib, template, "instance_attributes", "config");
	resource->vms = grow(resource->vms, resource->nr_vms, sizeof(*resource->vms));
	resource->vms[resource->nr_vms++] =
		(struct cluster_vm){ cib_attribute(primitive, "id"), plain_value(cib, file),
				     survives_refusal(primitive, template) };
}

static void add_resource(struct cib *cib, xmlNode *top)
{
	struct resource resource = {
		.id = cib_attribute(top, "id"),
		.last_node = plain_value(cib, find_setting(cib, top, "meta_attributes", LAST_NODE)),
		.is_clone = !xml_is(top, "primitive") && !xml_is(top, "group"),
	};

	for (xmlNode *each = top; resource.id && each; each = next_below(top, each))
		add_if_vm(cib, each, &resource);
	if (!resource.nr_vms)
		return;
	cib->resources = grow(cib->resources, cib->nr_resources, sizeof(resource));
	cib->resources[cib->nr_resources++] = resource;
}

static void add_node(struct cib *cib, xmlNode *state)
{
	const char *name = cib_attribute(state, "uname");

	if (!xml_is(state, "node_state") || !name)
		return;
	cib->nodes = grow(cib->nodes, cib->nr_nodes, sizeof(*cib->nodes));
	cib->nodes[cib->nr_nodes++] =
		(struct node){ name, cib_says(state, "join", "member"), state };
}

int cib_read(struct cib *cib, struct error *error)
{
	char *text AUTO_FREE = NULL;
	xmlNode *root;

	if (tool_run(&text, error, "cibadmin", "--query"))
		return -1;
	cib->document = xml_parse(text, error);
	if (!cib->document)
		return located(error, "the output of cibadmin");
	root = xmlDocGetRootElement(cib->document);
	cib->configuration = xml_child(root, "configuration");
	xml_for_each(top, xml_child(cib->configuration, "resources"))
		add_resource(cib, top);
	xml_for_each(state, xml_child(root, "status"))
		add_node(cib, state);
	return 0;
}

void cib_release(struct cib *cib)
{
	for_each_of(resource, cib->resources, cib->nr_resources)
		free(resource->vms);
	free(cib->resources);
	free(cib->nodes);
	xml_release(&cib->document);
}

const struct node *cib_node(const struct cib *cib, const char *name)
{
	for_each_of(node, cib->nodes, cib->nr_nodes) {
		if (!strcmp(node->name, name))
			return node;
	}
	return NULL;
}

const struct resource *cib_resource(const struct cib *cib, const char *id)
{
	for_each_of(resource, cib->resources, cib->nr_resources) {
		if (!strcmp(resource->id, id))
			return resource;
	}
	return NULL;
}

const char *node_attribute(const struct node *node, const char *name)
{
	xmlNode *attributes = xml_child(node->state, "transient_attributes");

	return cib_attribute(cib_find(attributes, "nvpair", "name", name), "value");
}

const char *node_answer(const struct node *node, const char *resource)
{
	char *name AUTO_FREE = format_text(ANSWER_PREFIX "%s", resource);

	return node_attribute(node, name);
}

int node_drop_answers(const struct node *node, const struct cib *but_for, struct error *error)
{
	xmlNode *top = xml_child(node->state, "transient_attributes");

	for (xmlNode *pair = next_below(top, top); pair; pair = next_below(top, pair)) {
		const char *name = cib_attribute(pair, "name");

		if (!name || !text_starts_with(name, ANSWER_PREFIX))
			continue;
		name += strlen(ANSWER_PREFIX);
		if (!(but_for && cib_resource(but_for, name)) &&
		    tool_set_answer(node->name, name, NULL, error))
			return -1;
	}
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "pacemaker/setup.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "pacemaker/cib.h"
#include "pacemaker/names.h"
#include "pacemaker/operations.h"
#include "pacemaker/tools.h"

#define PATIENCE_SECONDS 180
/* A meta attribute that every VM has, since a location rule cannot ask for a resource's type. */
#define IS_VM "tt-vm-checks"
#define STICKINESS "resource-stickiness"

/* clang-format off */
/* In a rule, %0 stands for the resource's ID. */
#define ANSWER_IS(id, test) "<expression id='tt-vm-" id "' attribute='" ANSWER_PREFIX "%0' " test "/>"
#define NO_ANSWER(id) ANSWER_IS(id "-unanswered", "operation='not_defined'")
/* Only together with NO_ANSWER: two missing values count as equal. */
#define HAS_META(id, name) \
	ANSWER_IS(id "-meta", "operation='ne' value-source='meta' value='" name "'")
#define NOT_LAST_NODE(id) \
	"<expression id='tt-vm-" id "-elsewhere' attribute='#uname' operation='ne'" \
	" value-source='meta' value='" LAST_NODE "'/>"
#define IS_FROM(id, provider) \
	"<rsc_expression id='tt-vm-" id "-" provider "' provider='" provider "' type='" VM_TYPE "'/>"
#define IS_OF_VM_TYPE(id) \
	"<rule id='tt-vm-" id "-type' score='0' boolean-op='or'>" \
	IS_FROM(id, USUAL_PROVIDER) IS_FROM(id, SEAPATH_PROVIDER) "</rule>"

/* In the order in which they are added. The last may only follow when the nodes have answered. */
static const struct part {
	const char *section, *tag, *id, *attributes, *content;
} parts[] = {
	{ "resources", "clone", "tt-vm-clone", "",
	  "<meta_attributes id='tt-vm-clone-meta'>\n"
	  "<nvpair id='tt-vm-clone-retry' name='failure-timeout' value='60s'/>\n"
	  "</meta_attributes>\n"
	  "<primitive id='" CHECKER "' class='ocf' provider='tt-vm' type='Admission'><operations>\n"
	  "<op id='tt-vm-start' name='start' interval='0' timeout='120s'/>\n"
	  "<op id='tt-vm-stop' name='stop' interval='0' timeout='120s'/>\n"
	  "<op id='tt-vm-monitor' name='monitor' interval='10s' timeout='120s'/>\n"
	  "</operations></primitive>" },
	/* Also where resources run only by invitation, but not inside the VMs that are nodes. */
	{ "constraints", "rsc_location", "tt-vm-on-hosts", "rsc='tt-vm-clone'",
	  "<rule id='tt-vm-hosts' score='0'>\n"
	  "<expression id='tt-vm-is-host' attribute='#kind' operation='ne' value='container'/>\n"
	  "</rule><rule id='tt-vm-guests' score='-INFINITY'>\n"
	  "<expression id='tt-vm-is-guest' attribute='#kind' operation='eq' value='container'/>\n"
	  "</rule>" },
	/* By default, Pacemaker stops a VM whose migration has failed. */
	{ "op_defaults", "meta_attributes", "tt-vm-migrations", "score='INFINITY'",
	  "<rule id='tt-vm-migration' score='0'>"
	  IS_OF_VM_TYPE("migration")
	  "<op_expression id='tt-vm-migration-name' name='migrate_to' interval='0'/></rule>\n"
	  "<nvpair id='tt-vm-migration-fails' name='on-fail' value='block'/>" },
	{ "rsc_defaults", "meta_attributes", "tt-vm-domains", "",
	  IS_OF_VM_TYPE("domain")
	  "<nvpair id='tt-vm-domain-mark' name='" IS_VM "' value='true'/>" },
	{ "constraints", "rsc_location", "tt-vm-fits", "rsc-pattern='.+'",
	  /* "no: ..." sorts before "yes", and "yes: ..." after it. */
	  "<rule id='tt-vm-refused' score='-INFINITY'>"
	  ANSWER_IS("refused-answer", "operation='lt' type='string' value='yes'")
	  "</rule>"
	  /* A node with no answer keeps the real-time VMs that it has, and gets no others. */
	  "<rule id='tt-vm-silent' score='-INFINITY'>"
	  NO_ANSWER("silent") HAS_META("silent", LAST_NODE) NOT_LAST_NODE("silent")
	  "</rule>"
	  /* A new resource waits for the answers. If its VM runs already, stickiness outweighs this. */
	  "<rule id='tt-vm-new' score='-1'>"
	  NO_ANSWER("new") HAS_META("new", IS_VM) NOT_LAST_NODE("new")
	  "</rule>" },
};
/* clang-format on */

static bool has_part(const struct cib *cib, const struct part *part)
{
	return cib_find(cib->configuration, part->tag, "id", part->id);
}

static int add_part(const struct part *part, struct error *error)
{
	char *xml AUTO_FREE = format_text(
		"<configuration><%s><%s id='%s' %s>%s</%s></%s></configuration>", part->section,
		part->tag, part->id, part->attributes, part->content, part->tag, part->section);

	/* Unlike --create, this makes the section too. */
	if (tool_run(NULL, error, "cibadmin", "--modify", "--scope", "configuration", "--xml-text",
		     xml))
		return located(error, "cannot add '%s' to the cluster", part->id);
	return 0;
}

static int check_answers(const struct cib *cib, struct error *error)
{
	bool is_installed = false;

	for_each_of(node, cib->nodes, cib->nr_nodes)
		is_installed |= operations_show_agent(node, CHECKER);
	if (!is_installed)
		return failed(
			error,
			"no node has run the resource agent ocf:tt-vm:Admission, so the rules were not added; see why in crm_mon, and run this again");
	for_each_of(node, cib->nodes, cib->nr_nodes) {
		for_each_of(resource, cib->resources, cib->nr_resources) {
			if (node->is_online && !node_answer(node, resource->id))
				return failed(
					error,
					"node '%s' has not said whether '%s' fits, so the rules were not added; see why in crm_mon, and run this again",
					node->name, resource->id);
		}
	}
	return 0;
}

static int await_answers(struct error *error)
{
	for (int waited = 0;; waited++) {
		CIB(cib);

		if (cib_read(&cib, error))
			return -1;
		if (!check_answers(&cib, error))
			return 0;
		if (waited == PATIENCE_SECONDS)
			return -1;
		sleep(1);
	}
}

static int ensure_stickiness(const struct cib *cib, bool *changed, struct notes *notes,
			     struct error *error)
{
	xmlNode *defaults = xml_child(cib->configuration, "rsc_defaults");
	const char *value =
		cib_attribute(cib_find(defaults, "nvpair", "name", STICKINESS), "value");

	if (value && (*value == '-' || !strcmp(value, "0")))
		notes_add(
			notes,
			"the default resource-stickiness is %s, so a VM that already runs is restarted when you make it a resource; set it to 2 or more",
			value);
	if (value)
		return 0;
	*changed = true;
	notes_add(notes, "the cluster had no default resource-stickiness, and now has 2");
	return tool_run(NULL, error, "crm_attribute", "--type", "rsc_defaults", "--name",
			STICKINESS, "--update", "2");
}

int setup_enable(bool *changed, struct notes *notes, struct error *error)
{
	CIB(cib);

	if (cib_read(&cib, error) || ensure_stickiness(&cib, changed, notes, error))
		return -1;
	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		if (has_part(&cib, &parts[i]))
			continue;
		*changed = true;
		if ((i == ARRAY_SIZE(parts) - 1 && await_answers(error)) ||
		    add_part(&parts[i], error))
			return -1;
	}
	return 0;
}

static int remove_part(const struct part *part, struct error *error)
{
	char *xml AUTO_FREE = format_text("<%s id='%s'/>", part->tag, part->id);

	return tool_run(NULL, error, "cibadmin", "--delete", "--xml-text", xml);
}

/* From a fresh look, since the checkers have gone on until they were removed. */
static int remove_traces(struct error *error)
{
	CIB(cib);

	if (cib_read(&cib, error))
		return -1;
	for_each_of(resource, cib.resources, cib.nr_resources) {
		if (resource->last_node &&
		    tool_run(NULL, error, "crm_resource", "--resource", resource->id, "--meta",
			     "--delete-parameter", LAST_NODE))
			return -1;
	}
	for_each_of(node, cib.nodes, cib.nr_nodes) {
		if (node_drop_answers(node, NULL, error))
			return -1;
	}
	return 0;
}

int setup_disable(bool *changed, struct error *error)
{
	CIB(cib);

	if (cib_read(&cib, error))
		return -1;
	for (size_t i = ARRAY_SIZE(parts); i--;) {
		if (!has_part(&cib, &parts[i]))
			continue;
		*changed = true;
		if (remove_part(&parts[i], error))
			return -1;
	}
	return remove_traces(error);
}

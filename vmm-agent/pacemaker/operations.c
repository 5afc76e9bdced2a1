// SPDX-License-Identifier: GPL-2.0-only
#include "pacemaker/operations.h"

/* The values of op-status and rc-code. */
#define PENDING "-1"
#define SUCCEEDED "0"
#define NOT_INSTALLED "5"

static xmlNode *record_of(const struct node *node, const char *id)
{
	xml_for_each(record, xml_child(xml_child(node->state, "lrm"), "lrm_resources")) {
		if (cib_says(record, "id", id))
			return record;
	}
	return NULL;
}

static xmlNode *last_finished(const struct node *node, const char *id)
{
	xmlNode *last = NULL;

	xml_for_each(each, record_of(node, id)) {
		if (!cib_says(each, "op-status", PENDING) &&
		    xml_number(each, "call-id", INT32_MAX, 0) >=
			    xml_number(last, "call-id", INT32_MAX, 0))
			last = each;
	}
	return last;
}

bool operations_show_active(const struct node *node, const char *id)
{
	xmlNode *last = last_finished(node, id);
	bool ends = cib_says(last, "operation", "stop") ||
		    cib_says(last, "operation", "migrate_to");

	return last && cib_says(last, "rc-code", SUCCEEDED) != ends;
}

static bool is_on_its_way(const struct node *source, const struct node *target, const char *id)
{
	xml_for_each(each, record_of(source, id)) {
		bool is_pending = cib_says(each, "op-status", PENDING);

		if (source == target && is_pending &&
		    (cib_says(each, "operation", "start") ||
		     cib_says(each, "operation", "migrate_from")))
			return true;
		if (is_pending && cib_says(each, "operation", "migrate_to") &&
		    cib_says(each, "migrate_target", target->name))
			return true;
	}
	return false;
}

bool operations_show_arrival(const struct cib *cib, const struct node *node, const char *id)
{
	for_each_of(source, cib->nodes, cib->nr_nodes) {
		if (is_on_its_way(source, node, id))
			return true;
	}
	return false;
}

bool operations_show_agent(const struct node *node, const char *id)
{
	return last_finished(node, id) && !operations_show_no_agent(node, id);
}

bool operations_show_no_agent(const struct node *node, const char *id)
{
	return cib_says(last_finished(node, id), "rc-code", NOT_INSTALLED);
}

xmlNode *operations_failure(const struct node *node, const char *id, const char *operation)
{
	xml_for_each(each, record_of(node, id)) {
		if (cib_says(each, "operation", operation) &&
		    !cib_says(each, "op-status", PENDING) && !cib_says(each, "rc-code", SUCCEEDED))
			return each;
	}
	return NULL;
}

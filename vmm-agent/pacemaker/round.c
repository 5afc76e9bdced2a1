// SPDX-License-Identifier: GPL-2.0-only
#include "pacemaker/round.h"

#include <string.h>

#include "pacemaker/answer.h"
#include "pacemaker/names.h"
#include "pacemaker/operations.h"
#include "pacemaker/refusals.h"
#include "pacemaker/tools.h"

static bool is_same(const char *one, const char *other)
{
	return one && other ? !strcmp(one, other) : one == other;
}

/* Each change makes Pacemaker plan anew, so nothing is written twice. */
static int publish(const struct node *node, const struct resource *resource, const char *text,
		   struct error *error)
{
	if (is_same(node_answer(node, resource->id), text))
		return 0;
	return tool_set_answer(node->name, resource->id, text, error);
}

/* This is how the rules know where a VM may stay when the answers are lost. */
static int record_node(const struct node *node, const struct resource *resource,
		       const struct answer *answer, struct error *error)
{
	bool is_active = false;

	for_each_of(vm, resource->vms, resource->nr_vms)
		is_active |= operations_show_active(node, vm->id);
	if (!is_active || resource->is_clone || !(answer->has_policy || resource->last_node) ||
	    is_same(resource->last_node, node->name))
		return 0;
	return tool_run(NULL, error, "crm_resource", "--resource", resource->id, "--meta",
			"--set-parameter", LAST_NODE, "--parameter-value", node->name);
}

static int check(struct inquiry *inquiry, const struct node *node, const struct resource *resource,
		 struct error *error)
{
	REFUSALS(refusals);
	ANSWER(answer);
	int result;

	answer_find(inquiry, node, resource, &answer);
	if (inquiry->is_stopped) {
		/* With no answer the VM may stay, but cannot come back once it has left. */
		bool may_only_stay = answer.is_present && is_same(resource->last_node, node->name);

		return publish(node, resource, may_only_stay ? NULL : answer.text, error);
	}
	result = refusals_find(inquiry->cib, node, resource, &answer, &refusals, error);
	if (publish(node, resource, answer.text, error) ||
	    record_node(node, resource, &answer, error))
		return -1;
	return result ?: refusals_clear(&refusals, resource, error);
}

static bool is_first_checker(const struct cib *cib, const struct node *self)
{
	for (const struct node *node = cib->nodes; node < self; node++) {
		if (node->is_online && operations_show_active(node, CHECKER))
			return false;
	}
	return true;
}

/* A node without tt-vm has no hook either, and would run any VM without its time. */
static int answer_for_stranger(const struct inquiry *inquiry, const struct node *node,
			       struct error *error)
{
	for_each_of(resource, inquiry->cib->resources, inquiry->cib->nr_resources) {
		ANSWER(answer);

		answer_find_for_stranger(inquiry, node, resource, &answer);
		if (publish(node, resource, answer.text, error))
			return -1;
	}
	return node_drop_answers(node, inquiry->cib, error);
}

int round_run(const char *node_name, bool is_stopped, struct error *error)
{
	CIB(cib);
	struct inquiry inquiry = { .cib = &cib, .is_stopped = is_stopped };
	const struct node *self;
	int result = 0;

	if (cib_read(&cib, error))
		return -1;
	self = cib_node(&cib, node_name);
	if (!self)
		return failed(error, "the cluster has no node '%s'", node_name);
	if (is_stopped && !cib_find(cib.configuration, "primitive", "id", CHECKER))
		return node_drop_answers(self, NULL, error);

	/* Trouble with one VM must not leave the others' answers out of date. */
	for_each_of(resource, cib.resources, cib.nr_resources)
		result |= check(&inquiry, self, resource, error);
	for_each_of(node, cib.nodes, cib.nr_nodes) {
		if (!is_stopped && node != self && node->is_online &&
		    operations_show_no_agent(node, CHECKER) && is_first_checker(&cib, self))
			result |= answer_for_stranger(&inquiry, node, error);
	}
	return result | node_drop_answers(self, &cib, error);
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* One look at the CIB, which is Pacemaker's XML of a cluster's configuration and state. */
#ifndef PACEMAKER_CIB_H
#define PACEMAKER_CIB_H

#include "libvirt/xml.h"

struct cluster_vm {
	const char *id;
	const char *file; /* its domain's XML; NULL if it names none, or a rule chooses it */
	bool survives_refusal; /* its migrate_to has on-fail=block, by our default or its own */
};

/* What Pacemaker places as a whole: a VM, or a group or a clone that has VMs. */
struct resource {
	const char *id;
	const char *last_node; /* as in names.h, or NULL */
	bool is_clone;
	size_t nr_vms;
	struct cluster_vm *vms;
};

struct node {
	const char *name;
	bool is_online; /* and a full member, not a remote node */
	xmlNode *state;
};

/* All its texts belong to the document. */
struct cib {
	xmlDoc *document;
	xmlNode *configuration;
	size_t nr_resources, nr_nodes;
	struct resource *resources;
	struct node *nodes;
};

#define CIB(name) struct cib name CLEANUP(cib_release) = { 0 }
#define for_each_of(item, array, count) \
	for (typeof(*(array)) *item = (array); item && item < (array) + (count); item++)

int cib_read(struct cib *cib, struct error *error);
void cib_release(struct cib *cib);

/* These return NULL for what is not there. */
const struct node *cib_node(const struct cib *cib, const char *name);
const struct resource *cib_resource(const struct cib *cib, const char *id);
/* The first element below @parent, at any depth, with this @tag and this value of @attribute. */
xmlNode *cib_find(xmlNode *parent, const char *tag, const char *attribute, const char *value);
const char *cib_attribute(const xmlNode *element, const char *name);
bool cib_says(const xmlNode *element, const char *attribute, const char *value);

/* Of those that last until the node leaves the cluster. */
const char *node_attribute(const struct node *node, const char *name);
const char *node_answer(const struct node *node, const char *resource);
/* Deletes @node's answers, except for the resources of @but_for, which may be NULL. */
int node_drop_answers(const struct node *node, const struct cib *but_for, struct error *error);

#endif /* PACEMAKER_CIB_H */

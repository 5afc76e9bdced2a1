/* SPDX-License-Identifier: GPL-2.0-only */
/* Everything that is to run on some hosts, and what those hosts are like. */
#ifndef SIZING_PLANT_H
#define SIZING_PLANT_H

#include "libvirt/definitions.h"
#include "model/workload.h"

#define MAX_PLANT_VMS 2000

struct plant {
	struct config config;
	bool is_stock;
	/* The CPUs of each NUMA node, if that is known. */
	size_t nr_nodes;
	struct cpus *nodes;
	struct definitions vms;
	/* Each is loaded on one host, and counts in the config's slots. */
	size_t nr_workloads;
	struct workload *workloads;
};

/* The config comes first. A file is a domain's XML or a workload. */
int plant_add_file(struct plant *plant, const char *path, struct notes *notes, struct error *error);
/* This host's defined and running domains, and the other tasks of a dump, which may be NULL. */
int plant_add_host(struct plant *plant, json_object *dump, json_object *list, struct notes *notes,
		   struct error *error);
/* Those that the config keeps room for, unless the plant has them already. */
int plant_add_kept(struct plant *plant, struct error *error);
/* Such as "0-7/8-15". With NULL, those of this machine. */
int plant_set_nodes(struct plant *plant, const char *text, struct error *error);
void plant_release(struct plant *plant);

#endif /* SIZING_PLANT_H */

// SPDX-License-Identifier: GPL-2.0-only
#include "sizing/plant.h"

#include <errno.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "libvirt/domain_xml.h"
#include "libvirt/status_file.h"
#include "model/numa.h"

static int add_vm(struct plant *plant, const struct vm *vm, struct error *error)
{
	if (plant->vms.count == MAX_PLANT_VMS)
		return invalid(error, "there are more VMs than the limit of %d", MAX_PLANT_VMS);
	definitions_add(&plant->vms, &(struct definition){ .vm = *vm });
	return 0;
}

static int add_domain(struct plant *plant, const char *xml, struct notes *notes,
		      struct error *error)
{
	struct vm vm CLEANUP(vm_release) = { 0 };

	if (domain_xml_read_draft(xml, &plant->config, &vm, error))
		return -1;
	if (definitions_find(&plant->vms, vm.name, ""))
		return invalid(error, "an earlier file has a domain named '%s' too", vm.name);
	if (vm.policy)
		return add_vm(plant, &vm, error);
	notes_add(notes, "domain '%s' has no TT policy, so it needs no TT core", vm.name);
	return 0;
}

static int add_workload(struct plant *plant, json_object *document, struct notes *notes,
			struct error *error)
{
	const struct platform *host = &plant->config.platform;
	struct workload *workload;

	plant->workloads = grow(plant->workloads, plant->nr_workloads, sizeof(*workload));
	workload = &plant->workloads[plant->nr_workloads++];
	if (workload_read_for_host(document, host, workload, notes, error) ||
	    workload_check_planned(workload, error) ||
	    workload_refine(workload, host, notes, error))
		return -1;
	return 0;
}

int plant_add_file(struct plant *plant, const char *path, struct notes *notes, struct error *error)
{
	json_object *document AUTO_JSON = NULL;
	char *text AUTO_FREE = NULL;
	char first;

	if (read_user_text(path, &text, error))
		return located(error, "%s", path);
	first = text[strspn(text, " \t\r\n")];
	if (first != '<' && first != '{')
		return invalid(error,
			       "%s: it is neither a domain's XML nor a workload file in JSON",
			       path);
	if (first == '<' ? add_domain(plant, text, notes, error) :
			   json_parse(text, &document, error) ||
				   add_workload(plant, document, notes, error))
		return located(error, "%s", path);
	return 0;
}

/* Those that have a policy, unless the plant has one of that name already. */
static int add_domains_in(struct plant *plant, const char *folder, struct error *error)
{
	char *pattern AUTO_FREE = format_text("%s/*.xml", folder);
	glob_t found CLEANUP(globfree) = { 0 };

	glob(pattern, GLOB_PERIOD, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		struct vm vm CLEANUP(vm_release) = { 0 };
		char *xml AUTO_FREE = read_file(found.gl_pathv[i]);

		if (!xml && errno != ENOENT)
			return failed_by(error, errno, "cannot read %s", found.gl_pathv[i]);
		if (xml && domain_xml_read(xml, &plant->config, &vm, error))
			return located(error, "%s", found.gl_pathv[i]);
		if (vm.policy && !definitions_find(&plant->vms, vm.name, vm.uuid) &&
		    add_vm(plant, &vm, error))
			return -1;
	}
	return 0;
}

static void mark_tasks(json_object *tasks, const struct workload *workload, bool *is_known)
{
	json_object *task;

	json_for_each(task, tasks) {
		for (size_t i = 0; !json_flag(task, "table") && i < workload->nr_tasks; i++)
			is_known[i] |= !strcmp(workload->tasks[i].name, json_string(task, "name"));
	}
}

/* Those of the plant's VMs are worked out from their policies instead. */
static void drop_tasks_of_vms(const struct plant *plant, json_object *list,
			      struct workload *workload)
{
	bool *is_known AUTO_FREE = allocate(workload->nr_tasks, sizeof(*is_known));
	size_t kept = 0;
	json_object *vm;

	json_for_each(vm, json_get(list, "vms")) {
		if (!definitions_find(&plant->vms, json_string(vm, "name"),
				      json_string(vm, "uuid")))
			continue;
		mark_tasks(json_get(vm, "vcpus"), workload, is_known);
		mark_tasks(json_get(vm, "io"), workload, is_known);
	}
	for (size_t i = 0; i < workload->nr_tasks; i++) {
		if (is_known[i])
			task_release(&workload->tasks[i]);
		else
			workload->tasks[kept++] = workload->tasks[i];
	}
	workload->nr_tasks = kept;
}

int plant_add_host(struct plant *plant, json_object *dump, json_object *list, struct notes *notes,
		   struct error *error)
{
	if (access(DEFINITION_FOLDER, R_OK | X_OK) && errno != ENOENT)
		return failed_by(error, errno, "cannot read " DEFINITION_FOLDER);
	if (add_domains_in(plant, STATUS_FOLDER, error) ||
	    add_domains_in(plant, DEFINITION_FOLDER, error) || plant_add_kept(plant, error))
		return -1;
	if (!dump)
		return 0;
	if (add_workload(plant, dump, notes, error))
		return located(error, "this host's tasks");
	drop_tasks_of_vms(plant, list, &plant->workloads[plant->nr_workloads - 1]);
	return 0;
}

int plant_add_kept(struct plant *plant, struct error *error)
{
	DEFINITIONS(kept);

	if (definitions_read_kept(&plant->config, &kept, error))
		return -1;
	for (size_t i = 0; i < kept.count; i++) {
		const struct vm *vm = &kept.each[i].vm;

		if (!definitions_find(&plant->vms, vm->name, vm->uuid) && add_vm(plant, vm, error))
			return -1;
	}
	return 0;
}

static struct cpus *add_node(struct plant *plant)
{
	plant->nodes = grow(plant->nodes, plant->nr_nodes, sizeof(*plant->nodes));
	plant->nodes[plant->nr_nodes] = (struct cpus){ 0 };
	return &plant->nodes[plant->nr_nodes++];
}

int plant_set_nodes(struct plant *plant, const char *text, struct error *error)
{
	char *copy AUTO_FREE = text ? copy_text(text) : NULL, *rest = copy;
	struct cpus present = text ? (struct cpus){ 0 } : numa_nodes();

	while (rest) {
		if (cpus_parse(strsep(&rest, "/"), add_node(plant), error))
			return located(error, "node %zu", plant->nr_nodes - 1);
	}
	for (u32 node = 0; cpus_next(&present, node) < SSM_MAX_CPUS; node++) {
		struct cpus only = { 0 };

		cpus_add(&only, node);
		*add_node(plant) = numa_cpus_of(&only);
	}
	return 0;
}

void plant_release(struct plant *plant)
{
	for (size_t i = 0; i < plant->nr_workloads; i++)
		workload_release(&plant->workloads[i]);
	free(plant->workloads);
	free(plant->nodes);
	definitions_release(&plant->vms);
	config_release(&plant->config);
}

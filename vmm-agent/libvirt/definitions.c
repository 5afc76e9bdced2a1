// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/definitions.h"

#include <errno.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "libvirt/domain_xml.h"
#include "libvirt/status_file.h"

bool domain_autostarts(const char *name)
{
	char *path AUTO_FREE = format_text(AUTOSTART_FOLDER "/%s.xml", name);

	return !access(path, F_OK);
}

void definitions_add(struct definitions *list, const struct definition *definition)
{
	list->each = grow(list->each, list->count, sizeof(*list->each));
	list->each[list->count] = *definition;
	list->each[list->count].vm = vm_copy(&definition->vm);
	list->each[list->count++].vm.is_off = true;
}

int definitions_read_one(const char *name, const struct config *config, struct definitions *list,
			 struct error *error)
{
	char *path AUTO_FREE = format_text(DEFINITION_FOLDER "/%s.xml", name);
	struct vm vm CLEANUP(vm_release) = { 0 };
	char *xml AUTO_FREE = read_file(path);

	if (!xml)
		return errno == ENOENT ? 0 : failed_by(error, errno, "cannot read %.300s", path);
	if (!domain_xml_may_have_policy(xml) && !config->domains.count)
		return 0;
	if (domain_xml_read(xml, config, &vm, error))
		return located(error, "%.300s", path);
	if (vm.policy)
		definitions_add(list, &(struct definition){
					      vm, true, policy_keeps(vm.policy, &config->profiles),
					      domain_autostarts(name) });
	return 0;
}

void definitions_read_libvirts(const struct config *config, struct definitions *list)
{
	glob_t found CLEANUP(globfree) = { 0 };

	glob(DEFINITION_FOLDER "/*.xml", GLOB_PERIOD, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		char *name AUTO_FREE = status_file_domain(strrchr(found.gl_pathv[i], '/') + 1);
		struct error told_when_it_starts;

		definitions_read_one(name, config, list, &told_when_it_starts);
	}
}

static int read_kept_file(const char *path, const struct config *config, struct definitions *list,
			  struct error *error)
{
	struct vm vm CLEANUP(vm_release) = { 0 };
	char *xml AUTO_FREE = NULL;

	if (read_user_text(path, &xml, error) || domain_xml_read_draft(xml, config, &vm, error))
		return located(error, "keep: %.300s", path);
	if (!vm.policy)
		return invalid(
			error,
			"keep: %.300s: domain '%s' has no TT policy, so there is no room to keep",
			path, vm.name);
	definitions_add(list, &(struct definition){ vm, .keeps = true });
	return 0;
}

static int read_kept_files(const char *pattern, const struct config *config,
			   struct definitions *list, struct error *error)
{
	glob_t found CLEANUP(globfree) = { 0 };
	int result = 0;

	/* A name that matches nothing then fails as a missing file does. */
	glob(pattern, GLOB_NOCHECK, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		result |= read_kept_file(found.gl_pathv[i], config, list, error);
	return result;
}

static int add_assigned(const struct assignment *assignment, const struct config *config,
			struct definitions *list, struct error *error)
{
	struct vm vm CLEANUP(vm_release) = { .follows_config = true,
					     .policy = policy_of_profile(assignment->profile) };
	struct error is_a_name;

	if (!policy_keeps(vm.policy, &config->profiles))
		return 0;
	if (vm_set_name(&vm, assignment->subject, error))
		return located(error, "domains");
	if (vm_set_uuid(&vm, assignment->subject, &is_a_name))
		vm_make_up_uuid(&vm);
	vm_set_threads(&vm, assignment->nr_vcpus, assignment->nr_io_threads);
	definitions_add(list, &(struct definition){ vm, .keeps = true });
	return 0;
}

int definitions_read_kept(const struct config *config, struct definitions *list,
			  struct error *error)
{
	int result = 0;

	for (const char **pattern = config->kept_files; pattern && *pattern; pattern++)
		result |= read_kept_files(*pattern, config, list, error);
	for (size_t i = 0; i < config->domains.count; i++)
		result |= add_assigned(&config->domains.each[i], config, list, error);
	return result;
}

const struct definition *definitions_find(const struct definitions *list, const char *name,
					  const char *uuid)
{
	const struct definition *best = NULL;

	for (size_t i = 0; i < list->count; i++) {
		const struct definition *each = &list->each[i];

		if (strcmp(each->vm.name, name) != 0 && strcmp(each->vm.uuid, uuid) != 0)
			continue;
		if (!best || (each->keeps && !best->keeps) ||
		    (each->keeps == best->keeps && each->is_libvirts && !best->is_libvirts))
			best = each;
	}
	return best;
}

bool definition_counts(const struct definitions *list, const struct definition *definition)
{
	return definitions_find(list, definition->vm.name, definition->vm.uuid) == definition;
}

void definitions_release(struct definitions *list)
{
	for (size_t i = 0; i < list->count; i++)
		vm_release(&list->each[i].vm);
	free(list->each);
	*list = (struct definitions){ 0 };
}

// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/nova_files.h"

#include <errno.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/file.h"
#include "libvirt/definitions.h"
#include "libvirt/status_file.h"

#define RECORD_SUFFIX ".json"
/* A domain that is on its way in from another host has no file of libvirt's yet. */
#define YOUNG_SECONDS 3600

int nova_config_find(const struct config *config, glob_t *files, struct error *error)
{
	static const char *const usual[] = { "/etc/nova/nova.conf", "/etc/nova/nova-compute.conf",
					     "/etc/nova/nova.conf.d/*.conf",
					     "/etc/nova/nova-compute.conf.d/*.conf", NULL };
	const char *const *patterns = config->nova_files ?: usual;

	for (const char *const *pattern = patterns; *pattern; pattern++)
		glob(*pattern, pattern == patterns ? 0 : GLOB_APPEND, NULL, files);
	if (files->gl_pathc)
		return 0;
	return failed(error,
		      "cannot find %s; list nova-compute's config files under 'nova_config' in %s",
		      *patterns ?: "Nova's config", DEFAULT_CONFIG_PATH);
}

static char *path_of(const char *name)
{
	return format_text(NOVA_RECORD_FOLDER "/%s" RECORD_SUFFIX, name);
}

int nova_record_write(const char *name, const char *uuid, const char *flavor, json_object *specs,
		      struct error *error)
{
	json_object *record AUTO_JSON = json_object_new_object();
	char *path AUTO_FREE = path_of(name);

	if (strchr(name, '/'))
		return invalid(error, "'%.80s' is not the name of a domain", name);
	json_put_string(record, "uuid", uuid);
	json_put_string(record, "flavor", flavor);
	json_object_object_add(record, "extra_specs", json_object_get(specs));
	mkdir(RUN_FOLDER, 0755);
	return replace_file(path, json_text(record), error);
}

json_object *nova_record_read(const char *name, const char *uuid, const char *flavor)
{
	char *path AUTO_FREE = path_of(name);
	char *text AUTO_FREE = strchr(name, '/') ? NULL : read_file(path);
	json_object *record AUTO_JSON = NULL;
	struct error ignored;

	if (!text || json_parse(text, &record, &ignored) ||
	    strcasecmp(json_string(record, "uuid"), uuid) != 0 ||
	    (flavor && strcmp(json_string(record, "flavor"), flavor) != 0) ||
	    !json_object_is_type(json_get(record, "extra_specs"), json_type_object))
		return NULL;
	return json_object_get(json_get(record, "extra_specs"));
}

char *nova_record_domain(const char *file)
{
	const char *dot = strrchr(file, '.');

	if (!dot || strcmp(dot, RECORD_SUFFIX) != 0)
		return NULL;
	return format_text("%.*s", (int)(dot - file), file);
}

static bool is_missing_from(const char *folder, const char *name)
{
	char *path AUTO_FREE = format_text("%s/%s.xml", folder, name);

	return access(path, F_OK) && errno == ENOENT;
}

void nova_records_prune(void)
{
	DIR *folder CLEANUP(close_folder) = opendir(NOVA_RECORD_FOLDER);
	const struct dirent *file;
	struct stat facts;

	while (folder && (file = readdir(folder))) {
		char *name AUTO_FREE = nova_record_domain(file->d_name);

		if (name && is_missing_from(DEFINITION_FOLDER, name) &&
		    is_missing_from(STATUS_FOLDER, name) &&
		    !fstatat(dirfd(folder), file->d_name, &facts, 0) &&
		    time(NULL) - facts.st_mtime > YOUNG_SECONDS)
			unlinkat(dirfd(folder), file->d_name, 0);
	}
}

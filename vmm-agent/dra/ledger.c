// SPDX-License-Identifier: GPL-2.0-only
#include "dra/ledger.h"

#include <glob.h>
#include <unistd.h>

#include "base/file.h"
#include "dra/allocation.h"

static char *path_of(const char *id, const char *kind)
{
	return format_text(LEDGER_FOLDER "/%s.%s", id, kind);
}

static json_object *read_entry(const char *path)
{
	char *text AUTO_FREE = read_file(path);

	return text ? json_tokener_parse(text) : NULL;
}

json_object *ledger_find(const char *uid)
{
	char *path AUTO_FREE = path_of(uid, "claim");

	return read_entry(path);
}

json_object *ledger_all(void)
{
	json_object *all = json_object_new_array();
	glob_t files;

	if (glob(LEDGER_FOLDER "/*.claim", 0, NULL, &files))
		return all;
	for (size_t i = 0; i < files.gl_pathc; i++) {
		json_object *entry = read_entry(files.gl_pathv[i]);

		if (entry)
			json_object_array_add(all, entry);
	}
	globfree(&files);
	return all;
}

enum stage ledger_stage(json_object *entry)
{
	return (enum stage)json_int(entry, "stage");
}

int ledger_write(json_object *entry, enum stage stage, struct error *error)
{
	char *path AUTO_FREE = path_of(json_string(entry, "uid"), "claim");

	json_put_int(entry, "stage", stage);
	return replace_file(path, json_text(entry), error);
}

void ledger_forget_containers(json_object *entry)
{
	json_object *part;

	json_for_each(part, json_get(entry, "parts")) {
		char *path AUTO_FREE = path_of(part_id(part), "container");

		unlink(path);
	}
}

void ledger_forget(json_object *entry)
{
	char *path AUTO_FREE = path_of(json_string(entry, "uid"), "claim");

	ledger_forget_containers(entry);
	unlink(path);
}

json_object *ledger_find_container(const char *id)
{
	char *path AUTO_FREE = path_of(id, "container");

	return read_entry(path);
}

int ledger_write_container(json_object *params, struct error *error)
{
	char *path AUTO_FREE = path_of(json_string(params, "claim"), "container");

	return replace_file(path, json_text(params), error);
}

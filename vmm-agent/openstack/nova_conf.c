// SPDX-License-Identifier: GPL-2.0-only
#include "openstack/nova_conf.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/file.h"
#include "libvirt/nova_files.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

static char *trimmed(char *text)
{
	size_t length = strlen(text);

	while (length && isspace((unsigned char)text[length - 1]))
		text[--length] = '\0';
	return text + strspn(text, " \t");
}

static char *unquoted(char *value)
{
	size_t length = strlen(value);

	if (length < 2 || !strchr("\"'", *value) || value[length - 1] != *value)
		return value;
	value[length - 1] = '\0';
	return value + 1;
}

static char *in_lower_case(char *text)
{
	for (char *next = text; *next; next++)
		*next = (char)tolower((unsigned char)*next);
	return text;
}

/* The messages do not quote the line, since it may have a password. */
static int read_line(char *line, json_object *conf, json_object **section, struct error *error)
{
	char *end;

	/* No setting that is used here goes on over several lines. */
	if (strchr("#; \t\r", *line))
		return 0;
	line = trimmed(line);
	if (*line == '[') {
		end = line + strlen(line) - 1;
		if (*end != ']')
			return invalid(error, "the section's name has no ']' after it");
		*end = '\0';
		*section = json_put_object(conf, in_lower_case(line + 1));
		return 0;
	}
	end = strpbrk(line, "=:");
	if (!end || !*section)
		return invalid(error, "expected %s", end ? "a [section] first" : "'name = value'");
	*end = '\0';
	for (char *dash; (dash = strchr(line, '-'));)
		*dash = '_';
	json_put_string(*section, trimmed(line), unquoted(trimmed(end + 1)));
	return 0;
}

static int read_conf_file(const char *path, json_object *conf, struct error *error)
{
	char *text AUTO_FREE = NULL, *rest, *line;
	json_object *section = NULL;

	if (read_user_text(path, &text, error))
		return -1;
	rest = text;
	for (int number = 1; (line = strsep(&rest, "\n")); number++) {
		if (read_line(line, conf, &section, error))
			return located(error, "%s: line %d", path, number);
	}
	return 0;
}

int nova_conf_read(json_object **conf, struct error *error)
{
	struct config config CLEANUP(config_release) = { 0 };
	NOVA_CONFIG_FILES(files);
	struct error faulty;

	/* A fault elsewhere in the host's config must not stop ordinary instances. */
	if (config_load(NULL, &config, &faulty) && !config.nova_files &&
	    nova_config_find(&config, &files, error)) {
		*error = faulty;
		return -1;
	}
	if (!files.gl_pathc && nova_config_find(&config, &files, error))
		return -1;
	*conf = json_object_new_object();
	for (size_t i = 0; i < files.gl_pathc; i++) {
		if (read_conf_file(files.gl_pathv[i], *conf, error))
			return -1;
	}
	return 0;
}

/* Prints what the '$' at @text stands for, and returns how many characters that took. */
static size_t substitute(const char *text, json_object *section, json_object *defaults, FILE *out)
{
	bool has_braces = text[1] == '{';
	const char *start = text + 1 + has_braces;
	size_t length = strspn(start, NAME_CHARACTERS);
	char *name AUTO_FREE = format_text("%.*s", (int)length, start);
	const char *value = nova_conf_get(section, name) ?: nova_conf_get(defaults, name);

	if (!value || (has_braces && start[length] != '}')) {
		fputc('$', out);
		return text[1] == '$' ? 2 : 1;
	}
	fputs(value, out);
	return length + (has_braces ? 3 : 1);
}

static char *expanded(const char *text, json_object *section, json_object *defaults)
{
	char *result = NULL;
	size_t size;
	FILE *out = open_memstream(&result, &size);

	if (!out)
		exit_for_lack_of("memory");
	while (*text) {
		if (*text == '$')
			text += substitute(text, section, defaults, out);
		else
			fputc(*text++, out);
	}
	fclose(out);
	return result;
}

json_object *nova_conf_section(json_object *conf, const char *name)
{
	char *lower AUTO_FREE = in_lower_case(copy_text(name));
	json_object *section = json_put_object(conf, lower), *copy = json_object_new_object();
	struct json_object_iter setting;

	json_object_object_foreachC(section, setting) {
		char *value AUTO_FREE = expanded(json_object_get_string(setting.val), section,
						 json_get(conf, "default"));

		json_put_string(copy, setting.key, value);
	}
	return copy;
}

const char *nova_conf_get(json_object *section, const char *key)
{
	const char *value = json_string(section, key);

	return *value ? value : NULL;
}

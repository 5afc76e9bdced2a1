// SPDX-License-Identifier: GPL-2.0-only
#include "doctor/undo_step.h"

#include <errno.h>
#include <glob.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "doctor/fence.h"
#include "doctor/grub.h"
#include "doctor/shell.h"

static bool is_gone(const char *path)
{
	return access(path, F_OK) && errno == ENOENT;
}

/* "VALUE >FILE". A setting goes away with its device, and comes back with its default. */
static bool has_value(const char *words)
{
	const char *arrow = strstr(words, " >");
	char *wanted AUTO_FREE = format_text("%.*s", arrow ? (int)(arrow - words) : 0, words);
	char *value AUTO_FREE = arrow ? read_file(arrow + 2) : NULL;

	return value ? !strcmp(value, wanted) : arrow && is_gone(arrow + 2);
}

static bool are_public(const char *patterns)
{
	char *copy AUTO_FREE = copy_text(patterns);
	struct stat status;

	for (char *rest = copy; rest;) {
		glob_t found CLEANUP(globfree) = { 0 };

		glob(strsep(&rest, " "), 0, NULL, &found);
		for (size_t i = 0; i < found.gl_pathc; i++) {
			if (!stat(found.gl_pathv[i], &status) && !(status.st_mode & S_IROTH))
				return false;
		}
	}
	return true;
}

/* "SLICE AllowedCPUs=LIST". systemctl succeeds even if the kernel refuses the list. */
static bool slice_has_cpus(const char *words)
{
	char *slice AUTO_FREE = format_text("%.*s", (int)strcspn(words, " "), words);
	const char *list = strchr(words, '=');

	return list && fence_allows(slice, list + 1);
}

static bool grub_is_gone(const char *words)
{
	return !shell_finds(GRUB_UPDATE);
}

/* Its functions get the words after @start, and may be NULL. */
static const struct kind {
	const char *start;
	bool (*is_needless)(const char *words);
	bool (*has_worked)(const char *words);
} kinds[] = {
	{ "echo ", has_value, has_value },	{ "chmod o+r ", are_public, are_public },
	{ "rm -f ", is_gone, is_gone },		{ UNDO_FOLDER, is_gone, NULL },
	{ FENCE_SETTER, NULL, slice_has_cpus }, { "systemctl daemon-reload", NULL, NULL },
	{ GRUB_UPDATE, grub_is_gone, NULL },
};

static const struct kind *kind_of(const char *step)
{
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		if (text_starts_with(step, kinds[i].start) && !strpbrk(step, ";$\"'`"))
			return &kinds[i];
	}
	return NULL;
}

bool undo_step_is_known(const char *step)
{
	return kind_of(step);
}

bool undo_steps_compete(const char *one, const char *other)
{
	const char *file = strstr(one, " >"), *other_file = strstr(other, " >");

	if (text_starts_with(one, FENCE_SETTER))
		return !strncmp(one, other, strcspn(one, "=") + 1);
	return file && other_file && !strcmp(file, other_file);
}

char *undo_step_mended(const char *step)
{
	char *slice AUTO_FREE = NULL;

	if (!text_starts_with(step, FENCE_SETTER) || step[strlen(step) - 1] != '=')
		return copy_text(step);
	step += strlen(FENCE_SETTER);
	slice = format_text("%.*s", (int)strcspn(step, " "), step);
	return fence_removal(slice, "");
}

bool undo_step_take(const char *step)
{
	const struct kind *kind = kind_of(step);
	const char *words;

	if (!kind)
		return shell_run(step);
	words = step + strlen(kind->start);
	if (kind->is_needless && kind->is_needless(words))
		return true;
	/* chmod fails for a file that is gone, and still does the others. */
	if (!shell_run(step))
		return kind->is_needless && kind->is_needless(words);
	return !kind->has_worked || kind->has_worked(words);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "doctor/fixes.h"

#include <errno.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"

static bool has_fix(json_object *findings, const char *fix)
{
	json_object *finding;

	json_for_each(finding, findings) {
		if (!strcmp(json_string(finding, "fix"), fix))
			return true;
	}
	return false;
}

json_object *fixes_choose(json_object *report)
{
	json_object *chosen = json_object_new_array(), *finding;

	json_for_each(finding, json_get(report, "findings")) {
		if (json_has(finding, "undo") && !has_fix(chosen, json_string(finding, "fix")))
			json_object_array_add(chosen, json_object_get(finding));
	}
	return chosen;
}

static int run_command(const char *command, struct error *error)
{
	char *const arguments[] = { "sh", "-ec", (char *)command, NULL };
	int status, cause;
	pid_t child;

	fflush(stdout);
	cause = posix_spawn(&child, "/bin/sh", NULL, NULL, arguments, environ);
	if (cause || waitpid(child, &status, 0) < 0)
		return failed_by(error, cause ?: errno, "cannot run /bin/sh");
	return status ? failed(error, "this command failed: %.600s", command) : 0;
}

static int add_line(const char *path, const char *line, bool in_front, struct error *error)
{
	char *old AUTO_FREE = read_file(path), *text AUTO_FREE = NULL;

	if (!old && errno != ENOENT)
		return failed_by(error, errno, "cannot read %s", path);
	if (old)
		text = format_text("%s\n%s\n", in_front ? line : old, in_front ? old : line);
	else
		text = format_text("%s\n", line);
	return replace_file(path, text, error);
}

int fixes_make(json_object *findings, struct error *error)
{
	json_object *finding;

	json_for_each(finding, findings) {
		const char *fix = json_string(finding, "fix");

		/* The latest is undone first, so that the oldest value is the one that stays. */
		if (add_line(FIXES_UNDO, json_string(finding, "undo"), true, error) ||
		    run_command(fix, error) ||
		    (json_flag(finding, "repeat_at_boot") &&
		     add_line(FIXES_AT_BOOT, fix, false, error)))
			return located(error, "%s", json_string(finding, "check"));
	}
	return 0;
}

char *fixes_undo_script(void)
{
	return read_file(FIXES_UNDO);
}

/* One that fails, perhaps for a device that is gone, keeps no other from running. */
int fixes_undo(struct error *error)
{
	char *script AUTO_FREE = fixes_undo_script(), *rest = script;
	int result = 0;

	if (unlink(FIXES_AT_BOOT) && errno != ENOENT)
		return failed_by(error, errno, "cannot remove " FIXES_AT_BOOT);
	while (rest)
		result |= run_command(strsep(&rest, "\n"), error);
	if (result) {
		error_append(error,
			     "; the others have run, so run it by hand or remove " FIXES_UNDO);
		return -1;
	}
	return unlink(FIXES_UNDO) ? failed_by(error, errno, "cannot remove " FIXES_UNDO) : 0;
}

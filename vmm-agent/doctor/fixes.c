// SPDX-License-Identifier: GPL-2.0-only
#include "doctor/fixes.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "base/file.h"
#include "doctor/doctor.h"
#include "doctor/grub.h"
#include "doctor/shell.h"
#include "doctor/undo.h"

#define LOCK_FILE "/run/tt-vm-doctor.lock"

int fixes_begin(int *lock, struct error *error)
{
	/* The commands that it runs write files too. */
	umask(022);
	*lock = open(LOCK_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (*lock < 0)
		return failed_by(error, errno, "cannot open " LOCK_FILE);
	if (flock(*lock, LOCK_EX | LOCK_NB))
		return failed(error,
			      "another 'tt-vm doctor' is changing this host; let it end first");
	return 0;
}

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

bool fix_takes_a_reboot(json_object *finding)
{
	return strstr(json_string(finding, "fix"), GRUB_FILE " && " GRUB_UPDATE);
}

/* The latest comes last, and so has the last word. */
static int repeat_at_boot(const char *fix, struct error *error)
{
	char *old AUTO_FREE = read_file(FIXES_AT_BOOT), *others AUTO_FREE = NULL;
	char *script AUTO_FREE = NULL;

	if (!old && errno != ENOENT)
		return failed_by(error, errno, "cannot read " FIXES_AT_BOOT);
	others = copy_text("");
	for (char *rest = old; rest;) {
		const char *line = strsep(&rest, "\n");
		char *before AUTO_FREE = others;

		others = strcmp(line, fix) ? format_text("%s%s\n", before, line) :
					     copy_text(before);
	}
	script = format_text("%s%s\n", others, fix);
	return replace_file(FIXES_AT_BOOT, script, error);
}

static bool persists(json_object *finding, json_object *report)
{
	json_object *again;

	json_for_each(again, json_get(report, "findings")) {
		if (!strcmp(json_string(again, "check"), json_string(finding, "check")) &&
		    json_has(again, "undo") && !fix_takes_a_reboot(again))
			return true;
	}
	return false;
}

int fixes_make(json_object *findings, const struct cpus *cores, struct error *error)
{
	json_object *report AUTO_JSON = json_object_new_object(), *finding;
	char *failures AUTO_FREE = copy_text("");

	json_for_each(finding, findings) {
		const char *fix = json_string(finding, "fix");

		if (undo_record(json_string(finding, "undo"), error) ||
		    (json_flag(finding, "repeat_at_boot") && repeat_at_boot(fix, error)))
			return located(error, "%s", json_string(finding, "check"));
		json_put_bool(finding, "failed", !shell_run(fix));
	}
	if (doctor_examine(cores, report, error))
		return -1;
	json_for_each(finding, findings) {
		if (json_flag(finding, "failed") ||
		    (!fix_takes_a_reboot(finding) && persists(finding, report)))
			append_text(&failures, "%s%s", *failures ? ", " : "",
				    json_string(finding, "check"));
	}
	if (*failures)
		return failed(
			error,
			"these fixes did not work: %s; any others are made, and 'tt-vm doctor --undo' takes them all back",
			failures);
	return 0;
}

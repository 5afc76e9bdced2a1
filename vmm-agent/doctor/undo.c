// SPDX-License-Identifier: GPL-2.0-only
#include "doctor/undo.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/text.h"
#include "doctor/checks.h"
#include "doctor/fixes.h"

#define HEADING "# 'tt-vm doctor --undo' runs these commands, and checks their results."
#define STOP_REPEATING "rm -f " FIXES_AT_BOOT
/* A boot's ID follows, on lines about interrupts. At the next boot their numbers mean others. */
#define BOOT_MARK "  # only in boot "

static const char *line_at(json_object *lines, size_t index)
{
	return json_object_get_string(json_object_array_get_idx(lines, index));
}

/* A line that the administrator has added stays whole. */
static json_object *steps_of(const char *line)
{
	char *copy AUTO_FREE = copy_text(line), *mark = strstr(copy, BOOT_MARK);
	json_object *steps = json_object_new_array();

	if (mark)
		*mark = '\0';
	for (char *rest = copy; rest;) {
		const char *step = strsep(&rest, ";");

		step += strspn(step, " ");
		if (!undo_step_is_known(step)) {
			json_object_array_del_idx(steps, 0, json_length(steps));
			json_object_array_add(steps, json_object_new_string(line));
			break;
		}
		json_object_array_add(steps, json_object_new_string(step));
	}
	return steps;
}

static bool is_about_interrupts(const char *line)
{
	return text_starts_with(line, "echo ") && strstr(line, " >/proc/irq/");
}

static char *mark_of_this_boot(void)
{
	char *id AUTO_FREE = read_file("/proc/sys/kernel/random/boot_id");

	return format_text(BOOT_MARK "%s", id ?: "");
}

static bool is_overruled(const char *step, json_object *older_steps)
{
	for (size_t i = 0; i < json_length(older_steps); i++) {
		if (undo_steps_compete(step, line_at(older_steps, i)))
			return true;
	}
	return false;
}

static bool has_step(json_object *steps, const char *step)
{
	for (size_t i = 0; i < json_length(steps); i++) {
		if (!strcmp(line_at(steps, i), step))
			return true;
	}
	return false;
}

/* What is needed of @line, given the @older_steps that run after it. Its own steps join those. */
static char *pruned(const char *line, json_object *older_steps)
{
	json_object *steps AUTO_JSON = steps_of(line);
	char *left AUTO_FREE = copy_text("");
	bool has_news = false;

	for (size_t i = 0; i < json_length(steps); i++) {
		const char *step = line_at(steps, i);
		char *mended AUTO_FREE = undo_step_mended(step);

		if (is_overruled(step, older_steps))
			continue;
		has_news |= !has_step(older_steps, step);
		append_step(&left, "%s", mended);
		json_object_array_add(older_steps, json_object_new_string(step));
	}
	return copy_text(has_news ? left : "");
}

/* The same lines, with each setting and each line once. */
static json_object *tidied(json_object *lines)
{
	json_object *older_steps AUTO_JSON = json_object_new_array();
	json_object *oldest_first AUTO_JSON = json_object_new_array();
	json_object *result = json_object_new_array();
	char *mark AUTO_FREE = mark_of_this_boot();

	for (size_t i = json_length(lines); i--;) {
		char *steps AUTO_FREE = pruned(line_at(lines, i), older_steps);
		char *line AUTO_FREE =
			format_text("%s%s", steps, is_about_interrupts(steps) ? mark : "");

		if (*line)
			json_object_array_add(oldest_first, json_object_new_string(line));
	}
	for (size_t i = json_length(oldest_first); i--;)
		json_object_array_add(result, json_object_new_string(line_at(oldest_first, i)));
	return result;
}

/* Earlier versions marked no line, so the script's age has to tell. */
static bool is_of_another_boot(const char *line)
{
	char *ours AUTO_FREE = mark_of_this_boot();
	const char *mark = strstr(line, BOOT_MARK);
	u64 booted_ns = clock_ns(CLOCK_REALTIME) - clock_ns(CLOCK_BOOTTIME);
	struct stat script;

	if (mark)
		return strcmp(mark, ours) != 0;
	return is_about_interrupts(line) && !stat(FIXES_UNDO, &script) &&
	       (u64)script.st_mtime < booted_ns / NS_PER_SECOND;
}

static int append_script(json_object *lines, struct error *error)
{
	char *script AUTO_FREE = read_file(FIXES_UNDO);

	if (!script && errno != ENOENT)
		return failed_by(error, errno, "cannot read " FIXES_UNDO);
	for (char *rest = script; rest;) {
		const char *line = strsep(&rest, "\r\n");

		if (*line && *line != '#' && strcmp(line, STOP_REPEATING) != 0 &&
		    !is_of_another_boot(line))
			json_object_array_add(lines, json_object_new_string(line));
	}
	return 0;
}

static int write_script(json_object *lines, struct error *error)
{
	char *script AUTO_FREE = copy_text(HEADING "\n" STOP_REPEATING "\n");

	for (size_t i = 0; i < json_length(lines); i++) {
		char *before AUTO_FREE = script;

		script = format_text("%s%s\n", before, line_at(lines, i));
	}
	return replace_file(FIXES_UNDO, script, error);
}

int undo_record(const char *line, struct error *error)
{
	json_object *lines AUTO_JSON = json_object_new_array(), *kept AUTO_JSON = NULL;

	json_object_array_add(lines, json_object_new_string(line));
	if (append_script(lines, error))
		return -1;
	kept = tidied(lines);
	return write_script(kept, error);
}

int undo_read(json_object **lines, struct error *error)
{
	json_object *found AUTO_JSON = json_object_new_array();

	/* First, or an agent that starts meanwhile would make the fixes again. */
	if (!access(FIXES_AT_BOOT, F_OK))
		json_object_array_add(found, json_object_new_string(STOP_REPEATING));
	if (append_script(found, error))
		return -1;
	*lines = tidied(found);
	if (!json_length(*lines) && !access(FIXES_UNDO, F_OK))
		json_object_array_add(*lines, json_object_new_string("rm -f " FIXES_UNDO));
	return 0;
}

static bool run_line(const char *line)
{
	json_object *steps AUTO_JSON = steps_of(line);
	bool worked = true;

	for (size_t i = 0; i < json_length(steps); i++) {
		char *shown AUTO_FREE = text_printable(line_at(steps, i));

		if (undo_step_take(line_at(steps, i)))
			continue;
		fprintf(stderr, "tt-vm: this did not work: %s\n", shown);
		worked = false;
	}
	return worked;
}

int undo_run(json_object *lines, struct error *error)
{
	json_object *left AUTO_JSON = json_object_new_array();

	for (size_t i = 0; i < json_length(lines); i++) {
		if (!run_line(line_at(lines, i)))
			json_object_array_add(left, json_object_new_string(line_at(lines, i)));
	}
	if (json_length(left))
		return write_script(left, error) ?:
						   failed(error,
							  "all the rest is undone; mend the cause and run 'tt-vm doctor --undo' again, or give up on it by removing " FIXES_UNDO);
	if (unlink(FIXES_UNDO) && errno != ENOENT)
		return failed_by(error, errno, "cannot remove " FIXES_UNDO);
	return 0;
}

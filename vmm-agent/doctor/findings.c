// SPDX-License-Identifier: GPL-2.0-only
/* How the checks write down what they find, with its fix and the way back. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/file.h"
#include "doctor/checks.h"
#include "doctor/grub.h"

void add_finding(struct examination *exam, const char *check, enum level level, const char *fix,
		 const char *format, ...)
{
	static const char *const levels[] = { "ok", "warning", "problem" };
	json_object *finding = json_append_object(exam->findings);
	char message[1024];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	json_put_string(finding, "check", check);
	json_put_string(finding, "level", levels[level]);
	json_put_string(finding, "message", message);
	if (fix)
		json_put_string(finding, "fix", fix);
}

json_object *latest_finding(const struct examination *exam)
{
	return json_object_array_get_idx(exam->findings, json_length(exam->findings) - 1);
}

void make_fixable(struct examination *exam, enum lasting lasting, const char *undo)
{
	json_put_string(latest_finding(exam), "undo", undo);
	if (lasting == REPEAT_AT_BOOT)
		json_put_bool(latest_finding(exam), "repeat_at_boot", true);
}

void make_fixable_by_grub(struct examination *exam)
{
	if (exam->has_grub)
		make_fixable(exam, LASTS_BY_ITSELF, GRUB_UNDO);
}

void append_step(char **line, const char *format, ...)
{
	char *before AUTO_FREE = *line, *step AUTO_FREE = NULL;
	va_list arguments;

	va_start(arguments, format);
	step = format_arguments(format, arguments);
	va_end(arguments);
	*line = format_text("%s%s%s", before, *before ? "; " : "", step);
}

void append_restoring(char **undo, const char *path)
{
	char *value AUTO_FREE = read_file(path);

	if (value && *value && !value[strspn(value, "abcdefghijklmnopqrstuvwxyz0123456789_/,-")])
		append_step(undo, "echo %s >%s", value, path);
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* Runs Pacemaker's own commands. No shell comes between, so users' text stays text. */
#ifndef PACEMAKER_TOOLS_H
#define PACEMAKER_TOOLS_H

#include "base/error.h"

/* If @output is not NULL, it gets what the command printed. An error has the command's own words. */
#define tool_run(output, error, ...) \
	tool_run_list((const char *const[]){ __VA_ARGS__, NULL }, output, error)
int tool_run_list(const char *const *arguments, char **output, struct error *error);

/*
 * A copy in printable ASCII, with each other byte as \xNN. Pacemaker 2.1.5 stops escaping its XML at
 * the first character that is not ASCII, so what follows could become markup.
 */
char *tool_plain_text(const char *text);
/* Sets @node's answer for a resource, or deletes it if @text is NULL. */
int tool_set_answer(const char *node, const char *resource, const char *text, struct error *error);

#endif /* PACEMAKER_TOOLS_H */

// SPDX-License-Identifier: GPL-2.0-only
#include "pacemaker/tools.h"

#include <errno.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "pacemaker/names.h"

/* Returns 0 or an errno. */
static int spawn(const char *const *arguments, int output, int messages, pid_t *child)
{
	/* After a plain 'su', root's PATH lacks this. */
	char *in_sbin AUTO_FREE = format_text("/usr/sbin/%s", *arguments);
	char *const *list = (char *const *)arguments;
	posix_spawn_file_actions_t actions;
	int cause = posix_spawn_file_actions_init(&actions);

	if (cause)
		return cause;
	cause = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	cause = cause ?: posix_spawn_file_actions_adddup2(&actions, messages, STDERR_FILENO);
	cause = cause ?: posix_spawnp(child, *arguments, &actions, NULL, list, environ);
	if (cause == ENOENT)
		cause = posix_spawn(child, in_sbin, &actions, NULL, list, environ);
	posix_spawn_file_actions_destroy(&actions);
	return cause;
}

static char *read_back(int fd)
{
	size_t size;

	return lseek(fd, 0, SEEK_SET) ? NULL : read_fd(fd, &size);
}

static int explain_failure(const char *tool, int messages, struct error *error)
{
	char *words AUTO_FREE = read_back(messages);

	if (!words || !*words)
		return failed(error, "Pacemaker's %s failed, and did not say why", tool);
	return failed(error, "Pacemaker's %s failed: %.*s", tool, (int)strcspn(words, "\n"), words);
}

int tool_run_list(const char *const *arguments, char **output, struct error *error)
{
	int printed CLEANUP(close_fd) = memfd_create("output", MFD_CLOEXEC);
	int messages CLEANUP(close_fd) = memfd_create("messages", MFD_CLOEXEC);
	pid_t child = 0;
	int status, cause;

	cause = printed < 0 || messages < 0 ? errno : spawn(arguments, printed, messages, &child);
	if (cause == ENOENT)
		return failed(error, "there is no command %s; install Pacemaker and its tools",
			      *arguments);
	if (cause || waitpid(child, &status, 0) != child)
		return failed_by(error, cause ?: errno, "cannot run %s", *arguments);
	if (status)
		return explain_failure(*arguments, messages, error);
	if (!output)
		return 0;
	*output = read_back(printed);
	return *output ? 0 : failed_by(error, errno, "cannot read the output of %s", *arguments);
}

char *tool_plain_text(const char *text)
{
	char *copy = allocate(4 * strlen(text) + 1, 1), *out = copy;

	for (const unsigned char *in = (const unsigned char *)text; *in; in++)
		out += snprintf(out, 5, *in < ' ' || *in > '~' ? "\\x%02x" : "%c", *in);
	return copy;
}

int tool_set_answer(const char *node, const char *resource, const char *text, struct error *error)
{
	char *name AUTO_FREE = format_text(ANSWER_PREFIX "%s", resource);

	return tool_run(NULL, error, "attrd_updater", "--node", node, "--name", name,
			text ? "--update" : "--delete", text);
}

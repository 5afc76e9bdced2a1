// SPDX-License-Identifier: GPL-2.0-only
#include "doctor/shell.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"

static bool run_with(const char *command, const posix_spawn_file_actions_t *actions)
{
	/* After a plain 'su', root's PATH lacks these. */
	char *script AUTO_FREE = format_text("PATH=$PATH:/usr/sbin:/sbin\n%s", command);
	char *const arguments[] = { "sh", "-c", script, NULL };
	pid_t child;
	int status;

	fflush(stdout);
	return !posix_spawn(&child, "/bin/sh", actions, NULL, arguments, environ) &&
	       waitpid(child, &status, 0) == child && !status;
}

bool shell_run(const char *command)
{
	return run_with(command, NULL);
}

char *shell_output(const char *command)
{
	int output CLEANUP(close_fd) = memfd_create("output", MFD_CLOEXEC);
	posix_spawn_file_actions_t actions;
	size_t size;
	bool ran;

	if (output < 0 || posix_spawn_file_actions_init(&actions))
		return NULL;
	ran = !posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO) &&
	      !posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY,
						0) &&
	      run_with(command, &actions);
	posix_spawn_file_actions_destroy(&actions);
	return ran && !lseek(output, 0, SEEK_SET) ? read_fd(output, &size) : NULL;
}

bool shell_finds(const char *program)
{
	char *command AUTO_FREE = format_text("command -v %s >/dev/null", program);

	return shell_run(command);
}

bool systemd_is_running(void)
{
	return !access("/run/systemd/system", F_OK);
}

char *shell_file_writer(const char *path, const char *lines)
{
	char *copy AUTO_FREE = copy_text(lines), *quoted AUTO_FREE = copy_text("");

	for (char *rest = copy; rest;) {
		char *before AUTO_FREE = quoted;

		quoted = format_text("%s '%s'", before, strsep(&rest, "\n"));
	}
	return format_text("printf '%%s\\n'%s | install -D -m 644 /dev/stdin %s", quoted, path);
}

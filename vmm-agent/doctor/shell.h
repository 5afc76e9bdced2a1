/* SPDX-License-Identifier: GPL-2.0-only */
/* Runs and composes the shell commands that the doctor's fixes consist of. */
#ifndef DOCTOR_SHELL_H
#define DOCTOR_SHELL_H

#include <stdbool.h>

/* Returns whether it ended with status 0. */
bool shell_run(const char *command);
/* What it printed, or NULL if it failed. */
char *shell_output(const char *command);
bool shell_finds(const char *program);
bool systemd_is_running(void);

/* A command that makes @path a file of these @lines, which only root may edit, whatever the umask. */
char *shell_file_writer(const char *path, const char *lines);

#endif /* DOCTOR_SHELL_H */

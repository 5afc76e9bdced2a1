/* SPDX-License-Identifier: GPL-2.0-only */
/* The shell commands that undo fixes: what each one sets, and how to see that it has worked. */
#ifndef DOCTOR_UNDO_STEP_H
#define DOCTOR_UNDO_STEP_H

#include <stdbool.h>

/* The folder follows. */
#define UNDO_FOLDER "rmdir -p --ignore-fail-on-non-empty "

/* Is it of a kind that this or an earlier version writes? */
bool undo_step_is_known(const char *step);
/* Do both give a value to the same setting? */
bool undo_steps_compete(const char *one, const char *other);
/* An earlier version's step as one or more that work, or else a copy. */
char *undo_step_mended(const char *step);
/* Runs it if that is needed, and returns whether the host then is as the step says. */
bool undo_step_take(const char *step);

#endif /* DOCTOR_UNDO_STEP_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Keeps and runs the script that puts everything back.
 *
 * A line undoes one fix, with "; " between its steps, and the latest fix comes first. Each setting
 * is in one step only, with the value that it had before the first fix.
 */
#ifndef DOCTOR_UNDO_H
#define DOCTOR_UNDO_H

#include "base/json.h"

/* Notes how a fix is undone, before it is made. */
int undo_record(const char *line, struct error *error);
/* A new array of the lines that would undo all fixes so far. */
int undo_read(json_object **lines, struct error *error);
/* Takes every step, and names each that fails. The lines of those stay for another try. */
int undo_run(json_object *lines, struct error *error);

#endif /* DOCTOR_UNDO_H */

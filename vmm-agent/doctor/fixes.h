/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Makes the doctor's fixes, makes them last, and undoes them.
 *
 * All that it keeps is two shell scripts that an operator can read: one that tt-vmd's unit runs
 * at each boot, and one that puts everything back.
 */
#ifndef DOCTOR_FIXES_H
#define DOCTOR_FIXES_H

#include "base/json.h"

#define FIXES_AT_BOOT "/etc/tt-vm/fixes.sh"
#define FIXES_UNDO "/etc/tt-vm/undo-fixes.sh"

/* The findings of @report that can be fixed and undone, each fix once. The caller owns the list. */
json_object *fixes_choose(json_object *report);
/* Stops at the first that fails. Whatever was changed until then can be undone. */
int fixes_make(json_object *findings, struct error *error);
/* The commands that would undo all fixes so far, or NULL if there are none. */
char *fixes_undo_script(void);
int fixes_undo(struct error *error);

#endif /* DOCTOR_FIXES_H */

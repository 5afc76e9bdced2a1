/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Makes the doctor's fixes, and makes them last.
 *
 * All that it keeps is two shell scripts that an operator can read: one that tt-vmd's unit runs
 * at each boot, and one that puts everything back.
 */
#ifndef DOCTOR_FIXES_H
#define DOCTOR_FIXES_H

#include "model/cpus.h"

#define FIXES_AT_BOOT "/etc/tt-vm/fixes.sh"
#define FIXES_UNDO "/etc/tt-vm/undo-fixes.sh"

/* For root, before it fixes or undoes: sets the umask, and keeps others out until *@lock is closed. */
int fixes_begin(int *lock, struct error *error);
/* The findings of @report that can be fixed and undone, each fix once. The caller owns the list. */
json_object *fixes_choose(json_object *report);
bool fix_takes_a_reboot(json_object *finding);
/* Goes on after one that fails, and examines @cores again to see which have worked. */
int fixes_make(json_object *findings, const struct cpus *cores, struct error *error);

#endif /* DOCTOR_FIXES_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Says at admission what in a VM's definition undermines its guarantee, and what helps. */
#ifndef VMS_HAZARD_NOTES_H
#define VMS_HAZARD_NOTES_H

#include "plan/needs.h"

void hazards_note(const struct vm *vm, const struct needs *needs, struct notes *notes);

#endif /* VMS_HAZARD_NOTES_H */

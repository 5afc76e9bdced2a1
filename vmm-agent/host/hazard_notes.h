/* SPDX-License-Identifier: GPL-2.0-only */
/* Says at admission what in a VM's definition undermines its guarantee, and what helps. */
#ifndef HOST_HAZARD_NOTES_H
#define HOST_HAZARD_NOTES_H

#include "host/wishes.h"

void hazards_note(const struct vm *vm, const struct wishes *wishes, json_object *report);

#endif /* HOST_HAZARD_NOTES_H */

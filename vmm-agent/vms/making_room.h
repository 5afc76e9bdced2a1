/* SPDX-License-Identifier: GPL-2.0-only */
/* What comes after a refusal: others are moved out of the way, or the refusal says which would have to be. */
#ifndef VMS_MAKING_ROOM_H
#define VMS_MAKING_ROOM_H

#include "vms/arrangement.h"

/*
 * For an @arrangement that has everybody and the newcomer, which @error has refused. Returns 0 if
 * the newcomer has its cores now. A VM that is off may always move others that are.
 */
int room_make(struct arrangement *arrangement, bool is_off, struct error *error);
/* After the moves have been tried out with the newcomer. Refuses if they would cost anybody time. */
int room_check_moves(const struct arrangement *arrangement, const struct transaction *transaction,
		     struct error *error);
void room_note_moves(const struct arrangement *arrangement, struct notes *notes);

#endif /* VMS_MAKING_ROOM_H */

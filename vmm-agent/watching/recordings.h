/* SPDX-License-Identifier: GPL-2.0-only */
/* Saves what the cores' flight recorders hold. On the main loop only. */
#ifndef WATCHING_RECORDINGS_H
#define WATCHING_RECORDINGS_H

#include "device/device.h"

/*
 * Saves the recording of @core, unless that was done since the last call of the next function.
 * Returns its name, or NULL.
 */
const char *recordings_save(const struct schedule *schedule, u32 core);
/* Lets every recorder that trouble has stopped go on. */
void recordings_resume(const struct schedule *schedule);

#endif /* WATCHING_RECORDINGS_H */

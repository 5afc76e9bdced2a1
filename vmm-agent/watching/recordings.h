/* SPDX-License-Identifier: GPL-2.0-only */
/* Saves what the cores' flight recorders hold. On the main loop only. */
#ifndef WATCHING_RECORDINGS_H
#define WATCHING_RECORDINGS_H

#include "device/device.h"

/* Returns the name under which it saves what shows @task's trouble, or NULL if nothing does. */
char *recordings_save(const struct schedule *schedule, const struct admitted *task);
/* The next to be saved is read afresh. */
void recordings_forget(void);
/* Lets every recorder that trouble has stopped go on. */
void recordings_resume(const struct schedule *schedule);

#endif /* WATCHING_RECORDINGS_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Publishes a notice for a task that loses too much within its own slots. On the main loop only. */
#ifndef WATCHING_LOST_TIME_H
#define WATCHING_LOST_TIME_H

#include "device/device.h"

/* Compares @schedule with that of an earlier call, a second or more ago. */
void lost_time_check(struct schedule *schedule);

#endif /* WATCHING_LOST_TIME_H */

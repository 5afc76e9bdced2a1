/* SPDX-License-Identifier: GPL-2.0-only */
/* Raises an event for a task that loses too much within its own slots. On the event loop only. */
#ifndef HOST_LOSSES_H
#define HOST_LOSSES_H

#include "device/device.h"

/* Compares @schedule with that of an earlier call, a second or more ago. */
void losses_check(struct schedule *schedule);

#endif /* HOST_LOSSES_H */

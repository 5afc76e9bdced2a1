/* SPDX-License-Identifier: GPL-2.0-only */
/* Which tasks have not had what they were promised in the last minute, and why. From any thread. */
#ifndef HOST_TROUBLE_H
#define HOST_TROUBLE_H

#include "device/device.h"

enum trouble { NO_TROUBLE, TROUBLE_DISTURBED, TROUBLE_LATE };

void trouble_remember(const struct admitted *task, enum trouble trouble, const char *reason);
/* Gives a @reason to free, if there is any. Trouble under an earlier policy does not count. */
enum trouble trouble_of(const struct admitted *task, char **reason);
const char *trouble_name(enum trouble trouble);

#endif /* HOST_TROUBLE_H */

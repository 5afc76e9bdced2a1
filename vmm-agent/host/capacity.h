/* SPDX-License-Identifier: GPL-2.0-only */
/* What is left on this host for periodic tasks. */
#ifndef HOST_CAPACITY_H
#define HOST_CAPACITY_H

#include "base/json.h"

/* With a checked @policy, also the largest budget that fits its period and window. */
int capacity_report(json_object *policy, json_object *report, struct error *error);

#endif /* HOST_CAPACITY_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Words for an event-triggered task's late answers. These also fill in @details. */
#ifndef WATCHING_LATENESS_H
#define WATCHING_LATENESS_H

#include "device/device.h"

char *lateness_over_budget(const struct admitted *task, u64 slot_ns,
			   const struct ssm_ioc_late *late, json_object *details);
char *lateness_robbed(const struct admitted *task, u64 slot_ns, const struct ssm_ioc_late *late,
		      json_object *details);
/* For an answer that has not come yet. */
char *lateness_overdue(const struct admitted *task, u64 slot_ns, bool is_robbed,
		       json_object *details);

#endif /* WATCHING_LATENESS_H */

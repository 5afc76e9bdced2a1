/* SPDX-License-Identifier: GPL-2.0-only */
/* Says who is in the way of a task that does not fit on a core. */
#ifndef PLAN_OBSTACLES_H
#define PLAN_OBSTACLES_H

#include "plan/layout.h"

/* Like refusal_explain(), with what each of the core's @occupants takes. */
void explain_naming_obstacles(const struct ssm_refusal *refusal, const struct occupants *occupants,
			      u64 slot_ns, struct error *error);

#endif /* PLAN_OBSTACLES_H */

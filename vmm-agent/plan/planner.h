/* SPDX-License-Identifier: GPL-2.0-only */
/* Turns a workload's requirements into a table that can be loaded. */
#ifndef PLAN_PLANNER_H
#define PLAN_PLANNER_H

#include "model/workload.h"

/*
 * Gives every job a core, and narrows windows until they alone enforce the
 * precedences. A task that fits on no one core is split over several.
 */
int plan_workload(struct workload *workload, struct notes *notes, struct error *error);

#endif /* PLAN_PLANNER_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Chooses cores for periodic tasks, or refuses them with the reason. */
#ifndef PLAN_PLACEMENT_H
#define PLAN_PLACEMENT_H

#include "model/task.h"
#include "plan/layout.h"

enum grouping {
	GROUP_TABLE, /* unrelated tasks; a refusal names the one that did not fit */
	GROUP_SPREAD, /* parts of one whole, kept on different cores where possible */
	GROUP_GANG, /* the same slots on different cores, anywhere in their common window */
};

/*
 * Gives each job that has none a core, and adds the tasks to @layout: all or none.
 * A gang's jobs are narrowed to the slots that were found. @error may be NULL, which saves
 * the long search for what would fit instead.
 */
int place_tasks(struct layout *layout, struct task *tasks, size_t count, enum grouping grouping,
		struct error *error);

#endif /* PLAN_PLACEMENT_H */

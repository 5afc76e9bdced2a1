/* SPDX-License-Identifier: GPL-2.0-only */
/* Chooses cores for periodic tasks, or refuses them with the reason. */
#ifndef PLAN_PLACEMENT_H
#define PLAN_PLACEMENT_H

#include "model/task.h"
#include "plan/advice.h"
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
/*
 * For the first @count of @total tasks, which do not fit. What it suggests leaves room for
 * the rest as well. Returns -1.
 */
int refuse_leading_tasks(struct layout *layout, struct task *tasks, size_t count, size_t total,
			 enum grouping grouping, struct error *error);

/* For a caller that gives its own advice. */
struct blame {
	size_t misfit; /* the number of tasks, if no one is to blame */
	u32 likely_budget;
	bool gave_up;
	bool in_doubt; /* the test could not decide some placement */
	bool doubt_is_told; /* by the reason that was given */
};

/* As place_tasks() for a table, but a refusal only says why. */
int place_table_or_blame(struct layout *layout, struct task *tasks, size_t count,
			 struct blame *blame, struct error *error);
/* The same without words, and within @effort. */
bool table_is_placed(struct layout *layout, struct task *tasks, size_t count, u64 effort);
/* Says so if the search or the test stopped at its limit, since the tasks may then fit. */
void error_add_limits_met(struct error *error, const struct blame *blame);

#endif /* PLAN_PLACEMENT_H */

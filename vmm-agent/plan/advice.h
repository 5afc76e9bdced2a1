/* SPDX-License-Identifier: GPL-2.0-only */
/* Finds the settings with which refused tasks would fit. None is named before it has been tried. */
#ifndef PLAN_ADVICE_H
#define PLAN_ADVICE_H

#include "model/platform.h"
#include "model/task.h"

/* What a user might change. */
struct remedy {
	u32 budget; /* no job of the tasks at fault has more */
	u32 deadline; /* nor a shorter one, if its period has the room */
	bool changes_housekeeping;
	u32 housekeeping_budget;
	u32 housekeeping_period;
};

struct adviser {
	const struct platform *platform;
	const struct task *tasks; /* those at fault */
	size_t count;
	bool keeps_deadline;
	bool keeps_housekeeping;
	u32 likely_budget; /* tried first, since it is often the answer */
	/* Does all that was asked for fit with @remedy? It adds what that took to *@effort. */
	bool (*fits)(const void *context, const struct remedy *remedy, u64 most_effort,
		     u64 *effort);
	const void *context;
};

/* Changes the jobs of @task. */
void remedy_apply(const struct remedy *remedy, struct task *task);
/* Appends the largest budget, and any deadline and housekeeping that would do instead. */
void advise(const struct adviser *adviser, struct error *error);

#endif /* PLAN_ADVICE_H */

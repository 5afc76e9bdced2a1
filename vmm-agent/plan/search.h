/* SPDX-License-Identifier: GPL-2.0-only */
/* The search for cores, which placement.h puts into words. */
#ifndef PLAN_SEARCH_H
#define PLAN_SEARCH_H

#include "plan/placement.h"

/* In the units of layout_effort(): a few seconds. */
#define SEARCH_EFFORT 30000000ULL

struct search {
	struct layout *layout;
	struct task *tasks;
	size_t count;
	enum grouping grouping;
	u64 effort_limit; /* the layout's effort at which to give up */
	bool explain;

	/* With @explain, the first task that fitted nowhere, and why. */
	size_t misfit;
	struct ssm_refusal refusal;
	struct occupants occupants; /* of the refusal's core, with that task; to be released */
	bool gave_up;
	bool in_doubt; /* it passed over a placement that the test could not decide */
};

/* On success the tasks have their cores and are in the layout. Otherwise neither changes. */
bool search_cores(struct search *search);

#endif /* PLAN_SEARCH_H */

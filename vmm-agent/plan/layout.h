/* SPDX-License-Identifier: GPL-2.0-only */
/* A scratch copy of what each core carries, on which to try placements. */
#ifndef PLAN_LAYOUT_H
#define PLAN_LAYOUT_H

#include "model/platform.h"
#include "model/task.h"

struct layout;

/* With the platform's housekeeping on each core. */
struct layout *layout_create(const struct platform *platform);
/* The same jobs, under other housekeeping. */
struct layout *layout_with_housekeeping(const struct layout *layout, u32 budget, u32 period);
void layout_release(struct layout **layout);
const struct platform *layout_platform(const struct layout *layout);

/* Adds without checking. @task gives the period, the trigger and a name, which is borrowed. */
void layout_add(struct layout *layout, const struct task *task, const struct ssm_job_spec *job);
/* layout_rewind() takes away all that was added since layout_mark(). */
size_t layout_mark(const struct layout *layout);
void layout_rewind(struct layout *layout, size_t mark);

/* Is @core feasible? A @refusal is about the jobs added since @mark. */
bool layout_fits(struct layout *layout, u32 core, size_t mark, struct ssm_refusal *refusal);
/* Are all cores feasible that got a job since @mark? */
bool layout_all_fit(struct layout *layout, size_t mark, struct ssm_refusal *refusal);

/* A copy of the jobs on one core. The names are borrowed, and housekeeping's is NULL. */
struct occupants {
	size_t count;
	struct ssm_demand *demands;
	const char **names;
};

/* Replaces what @occupants had. */
void layout_list_occupants(const struct layout *layout, u32 core, struct occupants *occupants);
void occupants_release(struct occupants *occupants);

double layout_share(const struct layout *layout, u32 core);
bool layout_is_full(const struct layout *layout, u32 core);
/* Windows of @task that lie this many slots apart fit beside the same jobs. */
u64 layout_phases(const struct layout *layout, const struct task *task);
size_t layout_added_since(const struct layout *layout, u32 core, size_t mark);
/* Jobs that the checks have gone through, by which a search limits itself. */
u64 layout_effort(const struct layout *layout);
/* Checks that have failed only because the test reached its limit. */
u64 layout_doubts(const struct layout *layout);

#endif /* PLAN_LAYOUT_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Finds cores and offsets for whole VMs together. That is bin packing, so an answer is the best
 * there is only if the search ended within its effort.
 */
#ifndef PLAN_PACKING_H
#define PLAN_PACKING_H

#include "model/platform.h"
#include "model/task.h"

/* In the units of layout_effort(). */
#define SIZING_EFFORT 24000000ULL
#define REARRANGING_EFFORT 6000000ULL
/* The search goes one level deeper for each. */
#define MAX_PACKED_JOBS 4096

struct packed_job {
	const struct task *task; /* for its name, period and trigger */
	struct ssm_job_spec job; /* its core is where it is now, or ANY_CORE; and then the answer */
	struct cpus cores; /* that it may have */
};

enum standing {
	BUNDLE_IS_NEW,
	BUNDLE_MAY_MOVE,
	BUNDLE_IS_FIXED,
};

/* Jobs that go onto one host, and move as one: a VM's, or a task's. */
struct bundle {
	const char *name;
	enum standing standing;
	size_t count;
	struct packed_job *jobs;
	size_t nr_apart; /* so many of the first jobs need different cores */
	size_t nr_sliding; /* so many of them share one offset, which is to be chosen */
	u32 first_offset;
	u32 last_offset;
	u32 group; /* if not 0, those with the same number share a host */
	/* The answer. */
	u32 host;
	bool has_moved;
};

struct packing {
	const struct platform *platform; /* of each host */
	u32 nr_hosts;
	size_t count;
	struct bundle *bundles;
	/* The answer. */
	bool is_proven; /* nothing better exists, or after a failure nothing at all */
	u32 nr_cores; /* that have jobs, on all hosts */
	u32 least_cores; /* that any placement needs */
};

#define for_each_bundle(bundle, packing)                 \
	for (struct bundle *bundle = (packing)->bundles; \
	     (bundle) && (bundle) < (packing)->bundles + (packing)->count; (bundle)++)

/* The result is valid until the next. @name is borrowed. */
struct bundle *packing_add(struct packing *packing, const char *name, enum standing standing);
/* Each of @task's jobs. One that has a core keeps it, unless the bundle may move. */
void bundle_add_task(struct bundle *bundle, const struct task *task);
void packing_release(struct packing *packing);

/* Neither changes a job if it fails. The second is for one host. */
bool pack_on_fewest_cores(struct packing *packing, u64 effort);
bool pack_with_fewest_moves(struct packing *packing, u64 effort);

#endif /* PLAN_PACKING_H */

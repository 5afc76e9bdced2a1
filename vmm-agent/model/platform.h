/* SPDX-License-Identifier: GPL-2.0-only */
/* What a schedule runs on. A host's config and a workload file say it the same way. */
#ifndef MODEL_PLATFORM_H
#define MODEL_PLATFORM_H

#include "model/cpus.h"

#define SHORTEST_SLOT_NS 1000ULL
/* A tolerance is a fraction of a slot, or of this if that is shorter. */
#define SHORTEST_GRAIN_NS 100000ULL
#define LONGEST_SLOT_NS 1000000000ULL

struct platform {
	u64 slot_ns;
	struct cpus cores;
	u32 housekeeping_budget; /* 0 for none */
	u32 housekeeping_period;
};

/* 3 ms slots, no cores, and 1 slot in 20 for housekeeping. */
extern const struct platform default_platform;

/* Overrides @platform with those of "slot", "cores" and "housekeeping" that are there. */
int platform_read(json_object *object, struct platform *platform, struct error *error);
void platform_put(json_object *object, const struct platform *platform);

#endif /* MODEL_PLATFORM_H */

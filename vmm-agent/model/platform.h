/* SPDX-License-Identifier: GPL-2.0-only */
/* What a schedule runs on. A host's config and a workload file say it the same way. */
#ifndef MODEL_PLATFORM_H
#define MODEL_PLATFORM_H

#include "model/cpus.h"
#include "model/duration.h"

#define SHORTEST_SLOT_NS 1000ULL
#define LONGEST_SLOT_NS 1000000000ULL
#define DEFAULT_DISPATCH_NS 4000ULL
#define LONGEST_DISPATCH_NS 50000ULL

struct platform {
	u64 slot_ns;
	struct cpus cores;
	u32 housekeeping_budget; /* 0 for none */
	u32 housekeeping_period;
	u64 dispatch_ns; /* what one switch between threads costs; only a host knows that */
};

/* 3 ms slots, no cores, and 1 slot in 20 for housekeeping. */
extern const struct platform default_platform;

/*
 * Overrides @platform with those of "slot", "cores" and "housekeeping" that are there.
 * Another slot brings its own default housekeeping.
 */
int platform_read(json_object *object, struct platform *platform, struct error *error);
void platform_put(json_object *object, const struct platform *platform);
/* From a config's "dispatch". */
int platform_read_dispatch(json_object *object, struct platform *platform, struct error *error);
/* What the module charges for a dispatch. With long slots that is nothing. */
u32 platform_dispatch_slots(const struct platform *platform);

#endif /* MODEL_PLATFORM_H */

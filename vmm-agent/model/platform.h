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
	u64 former_slot_ns; /* not 0 in a trial: see platform_with_shortest_slots() */
};

/* 3 ms slots, no cores, and 1 slot in 20 for housekeeping. */
extern const struct platform default_platform;

/*
 * Overrides @platform with those of "slot", "cores" and "housekeeping" that are there.
 * Another slot brings its own default housekeeping.
 */
int platform_read(json_object *object, struct platform *platform, struct error *error);
void platform_put(json_object *object, const struct platform *platform);
/*
 * For a trial of those slots. platform_read() keeps them, and where a user has written a count of
 * slots it stands for the time that it is on @present.
 */
struct platform platform_with_shortest_slots(const struct platform *present);
/* After that trial has succeeded. @place says where the setting belongs. */
void platform_suggest_shortest_slots(const char *place, struct error *error);
/* From a config's "dispatch". */
int platform_read_dispatch(json_object *object, struct platform *platform, struct error *error);
/* What the module charges for a dispatch. With long slots that is nothing. */
u32 platform_dispatch_slots(const struct platform *platform);

#endif /* MODEL_PLATFORM_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What drives a host's slots. Unlike the platform, it makes no difference to who gets them. */
#ifndef MODEL_TIMEBASE_H
#define MODEL_TIMEBASE_H

#include "model/duration.h"

struct timebase {
	bool local; /* each TT core decides for itself */
	u64 early_ns;
	bool tai;
	u64 base_time_ns;
	bool early_auto; /* each TT core learns how early to switch, and @early_ns is 0 */
};

/* From "manager", "early" and "tai". @realigns is what "tai" says to do after a step. */
int timebase_read(json_object *object, u64 slot_ns, struct timebase *timebase, bool *realigns,
		  struct error *error);
bool timebase_equal(const struct timebase *a, const struct timebase *b);
void timebase_put(json_object *object, const struct timebase *timebase);

#endif /* MODEL_TIMEBASE_H */

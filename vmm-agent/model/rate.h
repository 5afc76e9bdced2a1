/* SPDX-License-Identifier: GPL-2.0-only */
/* Between a rate and a period in slots, which a rate seldom comes to without a fraction. */
#ifndef MODEL_RATE_H
#define MODEL_RATE_H

#include "model/duration.h"
#include "ssm/core/model.h"

struct period {
	u32 slots;
	struct ssm_fraction fraction;
};

enum rate_outcome {
	RATE_EXACT,
	RATE_NEAREST, /* the exact fraction is beyond the module's limits */
	RATE_TOO_HIGH, /* the period is less than a slot */
	RATE_TOO_LOW,
};

enum rate_outcome rate_to_period(struct rate rate, u64 slot_ns, struct period *period);
struct rate rate_of_period(struct period period, u64 slot_ns);
/* The period of which @count come to @slots. */
struct period period_dividing(u64 slots, u64 count);
/* Rounded down to a nanosecond. */
u64 period_ns(struct period period, u64 slot_ns);
bool periods_equal(struct period a, struct period b);

/* Exact, and as a period may be written: "29.97Hz", or else "30000/1001Hz". */
struct short_text rate_text(struct rate rate);
/* Adds "rate" to @entry if the period has a fraction. */
void rate_put(json_object *entry, struct period period, u64 slot_ns);
/* From the "period" and any "rate" that we wrote ourselves. */
double rate_entry_period_ns(json_object *entry, u64 slot_ns);

#endif /* MODEL_RATE_H */

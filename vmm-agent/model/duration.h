/* SPDX-License-Identifier: GPL-2.0-only */
/* Lengths of time as users write them, and as messages show them. */
#ifndef MODEL_DURATION_H
#define MODEL_DURATION_H

#include "base/json.h"
#include "base/notes.h"
#include "ssm/core/shim.h"

/* A tolerance is a fraction of a slot, or of this if that is shorter. */
#define SHORTEST_GRAIN_NS 100000ULL

/* Such slots are a mere unit of account, so text for people does not count them. */
static inline bool slots_are_short(u64 slot_ns)
{
	return slot_ns < SHORTEST_GRAIN_NS;
}

/* @count periods in this many @seconds. */
struct rate {
	u64 count;
	u64 seconds;
};

struct duration {
	bool given;
	bool in_slots;
	u64 amount; /* slots, nanoseconds, or billionths of a period */
	bool is_share;
	bool is_rate; /* it was written as one, and @amount is rounded */
	struct rate rate;
};

/*
 * A period may also be written as a rate, and a budget as a share of its period. The time
 * since the start may be more slots than 32 bits hold. A long one may be in minutes, hours or days, and not in slots.
 */
enum duration_kind {
	ANY_DURATION,
	PERIOD_DURATION,
	BUDGET_DURATION,
	ELAPSED_DURATION,
	LONG_DURATION
};

/* By value, so that a call can stand in an argument list: time_text(ns).text */
struct short_text {
	char text[64];
};

/* A number and a unit, or 0. */
int duration_parse(const char *text, enum duration_kind kind, struct duration *duration,
		   struct error *error);
/* The same in a string, or a bare number of slots. Leaves @duration alone if @key is missing. */
int duration_read_as(json_object *object, const char *key, enum duration_kind kind,
		     struct duration *duration, struct error *error);
int duration_read(json_object *object, const char *key, struct duration *duration,
		  struct error *error);
/* Makes a share the time that it is of @period_ns, and leaves any other duration as it is. */
struct duration duration_of_share(struct duration duration, u64 period_ns);
/* Makes a count of slots the time that it is. */
struct duration duration_as_time(struct duration duration, u64 slot_ns);

bool duration_is_whole(struct duration duration, u64 slot_ns);
/* The whole slots below @duration, but at least @least. The other nearest is one more. */
struct duration duration_nearest(struct duration duration, u64 slot_ns, u32 least);
/* An error names the two nearest durations that are whole slots, and at least @least of them. */
int duration_whole_slots(struct duration duration, u64 slot_ns, u32 least, u32 *slots,
			 struct error *error);
/* The same for the time since the start. */
int duration_elapsed_slots(struct duration duration, u64 slot_ns, u64 *slots, struct error *error);
/* Rounds up, and says so in @notes. */
int duration_budget_slots(struct duration duration, u64 slot_ns, u32 *slots, struct notes *notes,
			  struct error *error);

/* "1.5ms" */
struct short_text time_text(u64 ns);
/* To three digits, for a time that was measured. */
struct short_text rounded_time_text(u64 ns);
/* "6ms (2 slots)", or with short slots just "6ms" */
struct short_text slots_text(u64 slots, u64 slot_ns);

/* When a change takes effect. */
struct start {
	u64 slot;
	u64 in_ns;
};

/* "from slot 1392", or with short slots "in 1.5ms" */
struct short_text start_text(struct start start, u64 slot_ns);

#endif /* MODEL_DURATION_H */

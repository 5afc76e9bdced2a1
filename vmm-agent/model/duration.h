/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef MODEL_DURATION_H
#define MODEL_DURATION_H

#include "base/json.h"
#include "ssm/core/shim.h"

struct duration {
	bool given;
	bool in_slots;
	u64 amount; /* slots or nanoseconds */
};

/* By value, so that a call can stand in an argument list: time_text(ns).text */
struct short_text {
	char text[64];
};

/* A number and a unit, or 0. */
int duration_parse(const char *text, struct duration *duration, struct error *error);
/* The same in a string, or a bare number of slots. */
int duration_from_json(json_object *value, struct duration *duration, struct error *error);
/* Leaves @duration alone if the member is missing. */
int duration_read(json_object *object, const char *key, struct duration *duration,
		  struct error *error);

/* An error names the two nearest durations that are whole slots. */
int duration_whole_slots(struct duration duration, u64 slot_ns, u32 *slots, struct error *error);
/* Rounds up, and says so in the notes of @report. */
int duration_budget_slots(struct duration duration, u64 slot_ns, u32 *slots, json_object *report,
			  struct error *error);

/* "1.5ms" */
struct short_text time_text(u64 ns);
/* "6ms (2 slots)" */
struct short_text slots_text(u64 slots, u64 slot_ns);

#endif /* MODEL_DURATION_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* A saved recording of a core's flight recorder, and the forms in which it can be shown. */
#ifndef FLIGHT_FLIGHT_H
#define FLIGHT_FLIGHT_H

#include "base/json.h"
#include "model/duration.h"
#include "ssm/include/ssm_ioctl.h"

/* Its name is the document's. */
struct moment {
	u64 time_ns;
	u32 kind;
	int id;
	const char *name; /* of a thread, an interrupt or a task; "" if it has none */
	bool sleeps;
};

struct flight {
	json_object *document;
	u32 core;
	size_t count;
	struct moment *moments;
	u64 trouble_ns; /* the first of its task, or else the last moment */
	bool has_trouble;
};

enum stretch_kind { STRETCH_TURN, STRETCH_THREAD, STRETCH_HANDLER, STRETCH_LATE_TIMER };

/* A time for which one thing went on. */
struct stretch {
	enum stretch_kind kind;
	const struct moment *moment;
	u64 start_ns;
	u64 end_ns;
};

/* The stretches that reach into a time around the trouble, by their starts. */
struct excerpt {
	const struct flight *flight;
	u64 start_ns;
	u64 end_ns;
	size_t count;
	struct stretch *stretches;
};

/* @flight must be released even if this fails. */
int flight_read(const char *path, struct flight *flight, struct error *error);
void flight_release(struct flight *flight);

void excerpt_make(const struct flight *flight, u64 length_ns, struct excerpt *excerpt);
void excerpt_release(struct excerpt *excerpt);
/* "turn of 'plc/vcpu0'", "'dd' (312) runs" */
char *stretch_text(const struct stretch *stretch);
/* "-1.25ms", counted from the trouble */
struct short_text flight_time_text(const struct flight *flight, u64 time_ns);

void excerpt_print_svg(const struct excerpt *excerpt);
int flight_write_trace_dat(const struct flight *flight, const char *path, struct error *error);

#endif /* FLIGHT_FLIGHT_H */

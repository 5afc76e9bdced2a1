// SPDX-License-Identifier: GPL-2.0-only
#include "flight/flight.h"

#include <stdio.h>
#include <stdlib.h>

#include "ssm/core/model.h"

static const char *task_name(json_object *tasks, int id)
{
	json_object *task;

	json_for_each(task, tasks) {
		if (json_int(task, "task_id") == id)
			return json_string(task, "name");
	}
	return "";
}

static int read_moment(const struct flight *flight, json_object *entry, struct moment *moment,
		       struct error *error)
{
	uint64_t time_ns, kind;
	json_object *name;

	if (json_length(entry) < 3)
		return invalid(error, "it is no array of a time, a kind and a number");
	if (json_as_number(json_object_array_get_idx(entry, 0), INT64_MAX, &time_ns, error) ||
	    json_as_number(json_object_array_get_idx(entry, 1), UINT16_MAX, &kind, error))
		return -1;
	name = json_object_array_get_idx(entry, 3);
	*moment = (struct moment){ time_ns, (u32)kind,
				   json_object_get_int(json_object_array_get_idx(entry, 2)),
				   name ? json_object_get_string(name) : "",
				   json_object_get_boolean(json_object_array_get_idx(entry, 4)) };
	if (kind == SSM_MOMENT_TURN || kind == SSM_MOMENT_TROUBLE)
		moment->name = task_name(json_get(flight->document, "tasks"), moment->id);
	return 0;
}

static int read_moments(struct flight *flight, struct error *error)
{
	json_object *moments = json_get(flight->document, "moments"), *entry;
	uint64_t core = 0;

	if (!json_length(moments) || json_length(moments) > SSM_MOMENTS)
		return invalid(error, "it is no recording, which has from 1 to %d 'moments'",
			       SSM_MOMENTS);
	if (json_read_number(flight->document, "core", SSM_MAX_CPUS - 1, &core, error))
		return -1;
	flight->core = (u32)core;
	flight->moments = allocate(json_length(moments), sizeof(*flight->moments));
	json_for_each(entry, moments) {
		struct moment *moment = &flight->moments[flight->count++];

		if (read_moment(flight, entry, moment, error))
			return located(error, "moments[%zu]", entry_index);
		/* A turn is timed before the trouble that its beginning brings to light. */
		if (entry_index)
			moment->time_ns = ssm_max(moment->time_ns, moment[-1].time_ns);
		if (!flight->has_trouble)
			flight->trouble_ns = moment->time_ns;
		flight->has_trouble |= moment->kind == SSM_MOMENT_TROUBLE &&
				       moment->id == json_int(flight->document, "task_id");
	}
	return 0;
}

int flight_read(const char *path, struct flight *flight, struct error *error)
{
	if (json_read_file(path, &flight->document, error) ||
	    json_check_version(flight->document, error) || read_moments(flight, error))
		return located(error, "%.300s", path);
	return 0;
}

void flight_release(struct flight *flight)
{
	json_object_put(flight->document);
	free(flight->moments);
}

/* That of the recording, if no moment of @kind follows. */
static u64 time_of_next(const struct flight *flight, const struct moment *moment, u32 kind)
{
	const struct moment *last = flight->moments + flight->count - 1;

	while (moment < last && (++moment)->kind != kind)
		continue;
	return moment->time_ns;
}

static bool stretch_from(const struct flight *flight, const struct moment *moment,
			 struct stretch *stretch)
{
	*stretch = (struct stretch){ .moment = moment, .start_ns = moment->time_ns };
	switch (moment->kind) {
	case SSM_MOMENT_TURN:
	case SSM_MOMENT_SWITCH:
		stretch->kind = moment->kind == SSM_MOMENT_TURN ? STRETCH_TURN : STRETCH_THREAD;
		stretch->end_ns = time_of_next(flight, moment, moment->kind);
		return moment->id;
	case SSM_MOMENT_HANDLER:
		stretch->kind = STRETCH_HANDLER;
		stretch->end_ns = time_of_next(flight, moment, SSM_MOMENT_HANDLER_END);
		return true;
	case SSM_MOMENT_LATE_TIMER:
		stretch->kind = STRETCH_LATE_TIMER;
		stretch->end_ns = moment->time_ns;
		stretch->start_ns -= ssm_min((u32)moment->id, moment->time_ns);
		return true;
	default:
		return false;
	}
}

static int by_start(const void *left, const void *right)
{
	const struct stretch *a = left, *b = right;

	if (a->start_ns != b->start_ns)
		return a->start_ns > b->start_ns ? 1 : -1;
	return (a->moment > b->moment) - (a->moment < b->moment);
}

void excerpt_make(const struct flight *flight, u64 length_ns, struct excerpt *excerpt)
{
	/* The cause comes before the trouble. */
	u64 after_ns = flight->has_trouble ? length_ns / 5 : 0;

	*excerpt = (struct excerpt){ flight, .end_ns = flight->trouble_ns + after_ns,
				     .stretches = allocate(flight->count, sizeof(struct stretch)) };
	excerpt->start_ns = excerpt->end_ns - ssm_min(length_ns, excerpt->end_ns);
	for (size_t i = 0; i < flight->count; i++) {
		struct stretch *stretch = &excerpt->stretches[excerpt->count];

		excerpt->count += stretch_from(flight, &flight->moments[i], stretch) &&
				  stretch->end_ns >= excerpt->start_ns &&
				  stretch->start_ns <= excerpt->end_ns;
	}
	qsort(excerpt->stretches, excerpt->count, sizeof(struct stretch), by_start);
}

void excerpt_release(struct excerpt *excerpt)
{
	free(excerpt->stretches);
}

char *stretch_text(const struct stretch *stretch)
{
	const struct moment *moment = stretch->moment;

	if (stretch->kind == STRETCH_TURN)
		return *moment->name ? format_text("turn of '%s'", moment->name) :
				       format_text("turn of task %d", moment->id);
	if (stretch->kind == STRETCH_THREAD)
		return format_text("'%s' (%d) runs", moment->name, moment->id);
	if (stretch->kind == STRETCH_LATE_TIMER)
		return copy_text("the slot timer is late");
	return moment->id < 0 ? format_text("interrupt '%s'", moment->name) :
				format_text("interrupt %d ('%s')", moment->id, moment->name);
}

struct short_text flight_time_text(const struct flight *flight, u64 time_ns)
{
	struct short_text text;

	snprintf(text.text, sizeof(text.text), "%+.3fms",
		 (double)(s64)(time_ns - flight->trouble_ns) / 1e6);
	return text;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "plan/obstacles.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/text.h"
#include "model/refusal.h"

#define MOST_NAMED 5
#define WIDEST_NAME 32
/* Without a cycle, shares are counted in this many parts of a core. */
#define NOMINAL_CYCLE 1000000000U

/* Slots of the cycle, from @start and before @end. */
struct stretch {
	u32 start;
	u32 end;
	bool is_whole; /* all of the cycle, in which each task needs its share */
};

/* What one task needs in a stretch. */
struct part {
	const char *name;
	u64 slots;
	size_t place;
};

/* Amounts are shown as times, or with @whole as percentages of that many slots. */
struct scale {
	u64 slot_ns;
	u32 whole;
};

/* The start of a job's window, and its budget. */
struct release {
	u32 slot;
	u32 budget;
};

static u64 jobs_before(const struct ssm_demand *demand, u64 slot, u64 into_period)
{
	if (slot <= into_period)
		return 0;
	return ssm_periods_before(demand->period, demand->fraction, slot - into_period);
}

static u64 jobs_due_by(const struct ssm_demand *demand, u32 slot)
{
	return jobs_before(demand, slot + 1ULL, (u64)demand->offset + demand->deadline);
}

/* As a share, or else of the jobs that must both begin and end in @stretch. */
static u64 slots_needed(const struct ssm_demand *demand, struct stretch stretch)
{
	u64 repeat = ssm_repeats_after(demand->period, demand->fraction);
	u64 per_repeat = (u64)demand->budget * (demand->fraction.parts ?: 1);
	u64 due = jobs_due_by(demand, stretch.end);
	u64 earlier = jobs_before(demand, stretch.start, demand->offset);

	if (stretch.is_whole)
		return (per_repeat * stretch.end + repeat - 1) / repeat;
	return due > earlier ? (due - earlier) * demand->budget : 0;
}

static int latest_first(const void *left, const void *right)
{
	const struct release *a = left, *b = right;

	return (a->slot < b->slot) - (a->slot > b->slot);
}

static struct release *list_releases(const struct occupants *occupants, struct stretch stretch,
				     size_t *count)
{
	struct release *releases = NULL;

	*count = 0;
	for (size_t i = 0; i < occupants->count; i++) {
		const struct ssm_demand *demand = &occupants->demands[i];
		u64 due = jobs_due_by(demand, stretch.end);

		for (u64 job = jobs_before(demand, stretch.start, demand->offset); job < due;
		     job++) {
			u64 start = ssm_period_start(demand->period, demand->fraction, job);

			releases = grow(releases, *count, sizeof(*releases));
			releases[(*count)++] =
				(struct release){ (u32)start + demand->offset, demand->budget };
		}
	}
	if (releases)
		qsort(releases, *count, sizeof(*releases), latest_first);
	return releases;
}

/* Shortens @stretch to its shortest end that has more work than slots, if it has one. */
static bool shorten_to_overfull(const struct occupants *occupants, struct stretch *stretch)
{
	size_t count;
	struct release *releases AUTO_FREE = list_releases(occupants, *stretch, &count);
	u64 needed = 0;

	for (size_t i = 0; i < count; i++) {
		needed += releases[i].budget;
		stretch->start = releases[i].slot;
		if (needed > stretch->end - stretch->start)
			return true;
	}
	return false;
}

/* A missed deadline has one, and seldom far back. */
static bool find_overfull_stretch(const struct occupants *occupants, u32 end,
				  struct stretch *stretch)
{
	for (u64 length = 1; length < 2ULL * end; length *= 2) {
		*stretch = (struct stretch){ (u32)(end - ssm_min(length, end)), end, false };
		if (shorten_to_overfull(occupants, stretch))
			return true;
	}
	return false;
}

static struct short_text amount_text(u64 slots, struct scale scale)
{
	struct short_text result;
	int places = 1;
	u64 rest;

	if (!scale.whole)
		return time_text(slots * scale.slot_ns);
	if (slots * 100 % scale.whole == 0)
		places = 0;
	/* What is nearly all, or nearly nothing, may not be rounded to that. */
	rest = ssm_min(slots % scale.whole, scale.whole - slots % scale.whole);
	for (rest *= 1000; places && rest < scale.whole; rest *= 10)
		places++;
	snprintf(result.text, sizeof(result.text), "%.*f%%", places,
		 100.0 * (double)slots / scale.whole);
	return result;
}

static int largest_first(const void *left, const void *right)
{
	const struct part *a = left, *b = right;

	if (a->slots != b->slots)
		return a->slots < b->slots ? 1 : -1;
	return a->place > b->place ? 1 : -1;
}

/* A task's jobs on a core are next to each other, and become one part. */
static size_t list_parts(const struct occupants *occupants, struct stretch stretch,
			 struct part *parts)
{
	size_t count = 0;

	for (size_t i = 0; i < occupants->count; i++) {
		u64 slots = slots_needed(&occupants->demands[i], stretch);

		if (!slots)
			continue;
		if (!count || parts[count - 1].name != occupants->names[i])
			parts[count++] = (struct part){ occupants->names[i], 0, i };
		parts[count - 1].slots += slots;
	}
	qsort(parts, count, sizeof(*parts), largest_first);
	return count;
}

static void append_part(const struct part *part, struct scale scale, struct error *error)
{
	char *name AUTO_FREE = text_as_utf8(part->name ?: "housekeeping");
	const char *quote = part->name ? "'" : "";

	text_shorten(name, WIDEST_NAME);
	error_append(error, " %s for %s%s%s", amount_text(part->slots, scale).text, quote, name,
		     quote);
}

static void append_parts(const struct occupants *occupants, struct stretch stretch,
			 struct scale scale, struct error *error)
{
	struct part *parts AUTO_FREE = allocate(occupants->count, sizeof(*parts));
	size_t count = list_parts(occupants, stretch, parts);
	size_t named = count > MOST_NAMED ? MOST_NAMED - 1 : count;
	u64 rest = 0;

	for (size_t i = 0; i < named; i++) {
		error_append(error, "%s", i ? "," : "");
		append_part(&parts[i], scale, error);
	}
	for (size_t i = named; i < count; i++)
		rest += parts[i].slots;
	if (rest)
		error_append(error, ", %s for %zu others", amount_text(rest, scale).text,
			     count - named);
}

static u64 all_slots_needed(const struct occupants *occupants, struct stretch stretch)
{
	u64 slots = 0;

	for (size_t i = 0; i < occupants->count; i++)
		slots += slots_needed(&occupants->demands[i], stretch);
	return slots;
}

static bool has_events(const struct occupants *occupants)
{
	for (size_t i = 0; i < occupants->count; i++) {
		if (occupants->demands[i].on_event)
			return true;
	}
	return false;
}

void explain_naming_obstacles(const struct ssm_refusal *refusal, const struct occupants *occupants,
			      u64 slot_ns, struct error *error)
{
	bool has_cycle = cycle_is_known(refusal->cycle);
	struct scale scale = { slot_ns, has_cycle ? refusal->cycle : NOMINAL_CYCLE };
	struct stretch whole = { 0, scale.whole, true }, stretch = whole;

	if (refusal->reason == SSM_OVERLOAD) {
		error_set(error, STATUS_REFUSED, "core %u would be %s booked:", refusal->core,
			  amount_text(all_slots_needed(occupants, stretch), scale).text);
	} else if (refusal->reason == SSM_CROWDED) {
		error_set(
			error, STATUS_REFUSED,
			"%sat the worst moment, core %u would have to do %s of work within %s; the core would be booked",
			has_events(occupants) ? "if event-triggered tasks woke " : "",
			refusal->core, time_text(refusal->needed * slot_ns).text,
			time_text(refusal->length * slot_ns).text);
	} else if (refusal->reason == SSM_CLASH && refusal->slot != SSM_MAX_CYCLE &&
		   find_overfull_stretch(occupants, refusal->slot, &stretch)) {
		scale.whole = 0;
		error_set(error, STATUS_REFUSED,
			  "core %u would have to do %s of work between %s and %s of %s%s:",
			  refusal->core,
			  amount_text(all_slots_needed(occupants, stretch), scale).text,
			  amount_text(stretch.start, scale).text,
			  amount_text(stretch.end, scale).text,
			  has_cycle ? "every " : "the timetable",
			  has_cycle ? amount_text(refusal->cycle, scale).text : "");
	} else {
		refusal_explain(refusal, slot_ns, error);
		error_append(error, "; the core would be booked");
		stretch = whole;
	}
	append_parts(occupants, stretch, scale, error);
}

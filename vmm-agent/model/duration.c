// SPDX-License-Identifier: GPL-2.0-only
#include "model/duration.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"

/* About 31 years, which keeps every product with a count of slots in range. */
#define LONGEST_NS (NS_PER_SECOND * NS_PER_SECOND)
#define UNITS "use ns, us, ms, s or slots, as in 6ms"

static const struct unit {
	const char *name;
	u64 ns; /* 0 for slots */
} units[] = {
	{ "s", NS_PER_SECOND }, { "ms", 1000000 },   { "us", 1000 }, { "ns", 1 },
	{ "\u00b5s", 1000 },	{ "\u03bcs", 1000 }, { "slots", 0 }, { "slot", 0 },
};

static const char *skip_spaces(const char *text)
{
	for (;;) {
		if (isspace((unsigned char)*text))
			text++;
		else if (!strncmp(text, "\u00a0", 2))
			text += 2;
		else
			return text;
	}
}

static const struct unit *find_unit(const char *text)
{
	for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
		size_t length = strlen(units[i].name);

		if (!strncasecmp(text, units[i].name, length) && !*skip_spaces(text + length))
			return &units[i];
	}
	return NULL;
}

/* The decimal number from @digits to @end, times @scale, without floating point. */
static const char *scale_number(const char *digits, const char *end, u64 scale, u64 *amount)
{
	*amount = 0;
	for (; digits < end && *digits != '.'; digits++) {
		*amount = *amount * 10 + (u64)(*digits - '0') * scale;
		if (*amount > LONGEST_NS)
			return "is too long";
	}
	for (digits++; digits < end; digits++) {
		scale /= 10;
		if (!scale && *digits != '0')
			return "has a fraction of a nanosecond or of a slot";
		*amount += (u64)(*digits - '0') * scale;
	}
	return NULL;
}

int duration_parse(const char *text, struct duration *duration, struct error *error)
{
	const char *number = skip_spaces(text), *end = number + strspn(number, "0123456789");
	const char *fault, *rest;
	const struct unit *unit;
	u64 amount;

	if (*end == '.' && isdigit((unsigned char)end[1]))
		end += 1 + strspn(end + 1, "0123456789");
	if (*number == '-')
		return invalid(error, "'%.80s' is negative", text);
	if (end == number)
		return invalid(error, "'%.80s' is not a duration; " UNITS, text);

	rest = skip_spaces(end);
	unit = find_unit(rest);
	if (!unit && *rest)
		return invalid(error, "'%.80s' has an unknown unit; " UNITS, text);
	if (!unit && number + strspn(number, "0.") < end)
		return invalid(error, "'%.80s' has no unit; " UNITS, text);
	fault = scale_number(number, end, unit && unit->ns ? unit->ns : 1, &amount);
	if (fault)
		return invalid(error, "'%.80s' %s", text, fault);
	*duration = (struct duration){ true, !unit || !unit->ns, amount };
	return 0;
}

int duration_from_json(json_object *value, struct duration *duration, struct error *error)
{
	uint64_t slots;

	if (json_object_is_type(value, json_type_string))
		return json_expect(value, json_type_string, error) ?:
			       duration_parse(json_object_get_string(value), duration, error);
	if (json_as_number(value, UINT32_MAX, &slots, error))
		return -1;
	*duration = (struct duration){ true, true, slots };
	return 0;
}

int duration_read(json_object *object, const char *key, struct duration *duration,
		  struct error *error)
{
	if (json_has(object, key) && duration_from_json(json_get(object, key), duration, error))
		return located(error, "%s", key);
	return 0;
}

static int count_slots(struct duration duration, u64 slot_ns, u32 *slots, struct error *error)
{
	u64 count = duration.in_slots ? duration.amount : (duration.amount + slot_ns - 1) / slot_ns;

	if (count > UINT32_MAX)
		return invalid(error, "%llu slots is above the limit of %u", count, UINT32_MAX);
	*slots = (u32)count;
	return 0;
}

static bool is_whole(struct duration duration, u64 slot_ns)
{
	return duration.in_slots || duration.amount % slot_ns == 0;
}

int duration_whole_slots(struct duration duration, u64 slot_ns, u32 *slots, struct error *error)
{
	u64 below = duration.amount / slot_ns * slot_ns;

	if (is_whole(duration, slot_ns))
		return count_slots(duration, slot_ns, slots, error);
	return invalid(error, "%s is not a whole number of %s slots; the nearest are %s and %s",
		       time_text(duration.amount).text, time_text(slot_ns).text,
		       time_text(below).text, time_text(below + slot_ns).text);
}

int duration_budget_slots(struct duration duration, u64 slot_ns, u32 *slots, json_object *report,
			  struct error *error)
{
	if (count_slots(duration, slot_ns, slots, error))
		return -1;
	if (!is_whole(duration, slot_ns))
		json_note(report, "a budget of %s is rounded up to %s",
			  time_text(duration.amount).text, slots_text(*slots, slot_ns).text);
	return 0;
}

struct short_text time_text(u64 ns)
{
	const struct unit *unit = units;
	struct short_text result;
	size_t length;

	while (unit->ns > 1 && (ns ? ns : 1000000) < unit->ns)
		unit++;
	length = (size_t)snprintf(result.text, sizeof(result.text), "%llu.%09llu", ns / unit->ns,
				  ns % unit->ns * (NS_PER_SECOND / unit->ns));
	while (result.text[length - 1] == '0')
		length--;
	length -= result.text[length - 1] == '.';
	snprintf(result.text + length, sizeof(result.text) - length, "%s", unit->name);
	return result;
}

struct short_text slots_text(u64 slots, u64 slot_ns)
{
	struct short_text result;

	snprintf(result.text, sizeof(result.text), "%.32s (%llu slot%s)",
		 time_text(slots * slot_ns).text, slots, slots == 1 ? "" : "s");
	return result;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "model/duration.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"

/* About 31 years, which keeps every product with a count of slots in range. */
#define LONGEST_NS (NS_PER_SECOND * NS_PER_SECOND)
#define BILLION 1000000000ULL

static const char *const hints[] = {
	[ANY_DURATION] = "use ns, us, ms, s or slots, as in 6ms",
	[ELAPSED_DURATION] = "use ns, us, ms, s or slots, as in 6ms",
	[LONG_DURATION] = "use ms, s, min, h or d, as in 90min",
	[PERIOD_DURATION] = "use ns, us, ms, s or slots, as in 30ms, or a rate such as 100Hz",
	[BUDGET_DURATION] = "use ns, us, ms, s or slots, as in 6ms, or a share such as 30%",
};

/* The times come first, and the longest first among them. */
static const struct unit {
	const char *name;
	u64 ns; /* 0 for slots. Billionths of a hertz for a rate, and of the whole for a share. */
	enum duration_kind only_for;
} units[] = {
	{ "s", NS_PER_SECOND, ANY_DURATION },
	{ "ms", 1000000, ANY_DURATION },
	{ "us", 1000, ANY_DURATION },
	{ "ns", 1, ANY_DURATION },
	{ "\u00b5s", 1000, ANY_DURATION },
	{ "\u03bcs", 1000, ANY_DURATION },
	{ "slots", 0, ANY_DURATION },
	{ "slot", 0, ANY_DURATION },
	{ "Hz", BILLION, PERIOD_DURATION },
	{ "kHz", 1000 * BILLION, PERIOD_DURATION },
	{ "%", BILLION / 100, BUDGET_DURATION },
	{ "min", 60 * NS_PER_SECOND, LONG_DURATION },
	{ "m", 60 * NS_PER_SECOND, LONG_DURATION },
	{ "h", 3600 * NS_PER_SECOND, LONG_DURATION },
	{ "d", 86400 * NS_PER_SECOND, LONG_DURATION },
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

static int parse_rate_or_share(const char *text, const char *number, const char *end,
			       const struct unit *unit, struct duration *duration,
			       struct error *error)
{
	bool is_rate = unit->only_for == PERIOD_DURATION;
	u64 amount;

	if (scale_number(number, end, unit->ns, &amount) || !amount ||
	    amount > (is_rate ? BILLION * NS_PER_SECOND : BILLION))
		return invalid(error, "'%.80s' is not a %s, with at most %d decimal places", text,
			       is_rate ? "rate above 0Hz and up to 1000000kHz" :
					 "share above 0% and up to 100%",
			       is_rate ? 9 : 7);
	*duration = (struct duration){ true, false, amount, !is_rate, .is_rate = is_rate };
	if (is_rate) {
		duration->amount = (BILLION * NS_PER_SECOND + amount / 2) / amount;
		duration->rate = (struct rate){ amount, BILLION };
	}
	return 0;
}

/* Such as 30000/1001Hz, which no decimal number equals. */
static int parse_quotient(const char *text, const char *number, struct duration *duration,
			  struct error *error)
{
	char count_text[21], seconds_text[21];
	const struct unit *unit = NULL;
	uint64_t count = 0, seconds = 0;
	long double length_ns = 0;
	int used = 0;

	if (sscanf(number, "%20[0-9]/%20[0-9]%n", count_text, seconds_text, &used) == 2)
		unit = find_unit(skip_spaces(number + used));
	if (unit && !strcmp(unit->name, "Hz") && text_to_number(count_text, UINT64_MAX, &count) &&
	    text_to_number(seconds_text, UINT64_MAX, &seconds) && count)
		length_ns = (long double)seconds * NS_PER_SECOND / count;
	if (length_ns < 1 || length_ns > LONGEST_NS)
		return invalid(
			error,
			"'%.80s' is not a rate of two whole numbers, such as 30000/1001Hz, above 0Hz and up to 1000000kHz",
			text);
	*duration = (struct duration){ true, .amount = (u64)(length_ns + 0.5L), .is_rate = true,
				       .rate = { count, seconds } };
	return 0;
}

int duration_parse(const char *text, enum duration_kind kind, struct duration *duration,
		   struct error *error)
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
		return invalid(error, "'%.80s' is not a duration; %s", text, hints[kind]);
	if (*end == '/' && kind == PERIOD_DURATION)
		return parse_quotient(text, number, duration, error);

	rest = skip_spaces(end);
	unit = find_unit(rest);
	if (unit && (kind == LONG_DURATION ? !unit->ns : unit->only_for == LONG_DURATION))
		unit = NULL;
	if (!unit && *rest)
		return invalid(error, "'%.80s' has an unknown unit; %s", text, hints[kind]);
	if (!unit && number + strspn(number, "0.") < end)
		return invalid(error, "'%.80s' has no unit; %s", text, hints[kind]);
	if (unit && unit->only_for == kind && (kind == PERIOD_DURATION || kind == BUDGET_DURATION))
		return parse_rate_or_share(text, number, end, unit, duration, error);
	if (unit && unit->only_for != ANY_DURATION && unit->only_for != kind)
		return invalid(error, "'%.80s' can only be a %s; %s", text,
			       unit->only_for == PERIOD_DURATION ? "period" : "budget",
			       hints[kind]);
	fault = scale_number(number, end, unit && unit->ns ? unit->ns : 1, &amount);
	if (fault)
		return invalid(error, "'%.80s' %s", text, fault);
	*duration = (struct duration){ true, !unit || !unit->ns, .amount = amount };
	return 0;
}

static int from_json(json_object *value, enum duration_kind kind, struct duration *duration,
		     struct error *error)
{
	uint64_t slots;

	if (json_object_is_type(value, json_type_string))
		return json_expect(value, json_type_string, error) ?:
			       duration_parse(json_object_get_string(value), kind, duration, error);
	if (json_as_number(value, kind == ELAPSED_DURATION ? LONGEST_NS : UINT32_MAX, &slots,
			   error))
		return -1;
	*duration = (struct duration){ true, true, .amount = slots };
	return 0;
}

int duration_read_as(json_object *object, const char *key, enum duration_kind kind,
		     struct duration *duration, struct error *error)
{
	if (json_has(object, key) && from_json(json_get(object, key), kind, duration, error))
		return located(error, "%s", key);
	return 0;
}

int duration_read(json_object *object, const char *key, struct duration *duration,
		  struct error *error)
{
	return duration_read_as(object, key, ANY_DURATION, duration, error);
}

struct duration duration_of_share(struct duration duration, u64 period_ns)
{
	u64 share = duration.amount;

	if (!duration.is_share)
		return duration;
	/* In two parts, since the whole product would overflow. */
	return (struct duration){ true,
				  .amount = period_ns / BILLION * share +
					    (period_ns % BILLION * share + BILLION - 1) / BILLION };
}

struct duration duration_as_time(struct duration duration, u64 slot_ns)
{
	if (!duration.in_slots)
		return duration;
	return (struct duration){
		duration.given, .amount = ssm_min(duration.amount, LONGEST_NS / slot_ns) * slot_ns
	};
}

static int count_slots(struct duration duration, u64 slot_ns, u32 *slots, struct error *error)
{
	u64 count = duration.in_slots ? duration.amount : (duration.amount + slot_ns - 1) / slot_ns;

	if (count > UINT32_MAX && !duration.in_slots && slots_are_short(slot_ns))
		return invalid(error, "%s is above the limit of %s",
			       time_text(duration.amount).text,
			       time_text(UINT32_MAX * slot_ns).text);
	if (count > UINT32_MAX)
		return invalid(error, "%llu slots is above the limit of %u", count, UINT32_MAX);
	*slots = (u32)count;
	return 0;
}

bool duration_is_whole(struct duration duration, u64 slot_ns)
{
	return duration.in_slots || duration.amount % slot_ns == 0;
}

struct duration duration_nearest(struct duration duration, u64 slot_ns, u32 least)
{
	return (struct duration){ true,
				  .amount = ssm_max(duration.amount / slot_ns, least) * slot_ns };
}

static int check_whole(struct duration duration, u64 slot_ns, u32 least, struct error *error)
{
	u64 nearest = duration_nearest(duration, slot_ns, least).amount;

	if (duration_is_whole(duration, slot_ns))
		return 0;
	error_set(error, STATUS_INVALID,
		  "%s%s is not a whole number of %s slots; the nearest are %s and %s",
		  time_text(duration.amount).text,
		  duration.is_rate ? ", which that rate comes to," : "", time_text(slot_ns).text,
		  time_text(nearest).text, time_text(nearest + slot_ns).text);
	error->needs_shorter_slots = true;
	return -1;
}

int duration_whole_slots(struct duration duration, u64 slot_ns, u32 least, u32 *slots,
			 struct error *error)
{
	return check_whole(duration, slot_ns, least, error) ?:
		       count_slots(duration, slot_ns, slots, error);
}

int duration_elapsed_slots(struct duration duration, u64 slot_ns, u64 *slots, struct error *error)
{
	*slots = duration.in_slots ? duration.amount : duration.amount / slot_ns;
	if (*slots > ssm_max(LONGEST_NS / slot_ns, UINT32_MAX))
		return invalid(error, "%llu slots is above the limit of %s", *slots,
			       time_text(LONGEST_NS).text);
	return check_whole(duration, slot_ns, 0, error);
}

int duration_budget_slots(struct duration duration, u64 slot_ns, u32 *slots, struct notes *notes,
			  struct error *error)
{
	if (count_slots(duration, slot_ns, slots, error))
		return -1;
	if (!duration_is_whole(duration, slot_ns))
		notes_add(notes, "a budget of %s is rounded up to %s",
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

	if (slots_are_short(slot_ns))
		return time_text(slots * slot_ns);
	snprintf(result.text, sizeof(result.text), "%.32s (%llu slot%s)",
		 time_text(slots * slot_ns).text, slots, slots == 1 ? "" : "s");
	return result;
}

struct short_text start_text(struct start start, u64 slot_ns)
{
	struct short_text text;

	if (slots_are_short(slot_ns))
		snprintf(text.text, sizeof(text.text), "in %.32s", time_text(start.in_ns).text);
	else
		snprintf(text.text, sizeof(text.text), "from slot %llu", start.slot);
	return text;
}

struct short_text rounded_time_text(u64 ns)
{
	u64 unit = 1;

	while (ns / unit >= 1000)
		unit *= 10;
	return time_text((ns + unit / 2) / unit * unit);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "model/timebase.h"

#include <string.h>

static int read_tai(json_object *tai, struct timebase *timebase, bool *realigns,
		    struct error *error)
{
	static const char *const keys[] = { "base_time_ns", "on_step", NULL };
	uint64_t base_time_ns = 0;

	if (json_check_keys(tai, keys, error) ||
	    json_read_number(tai, "base_time_ns", INT64_MAX, &base_time_ns, error) ||
	    json_read_either(tai, "on_step", "hold", "realign", realigns, error))
		return -1;
	timebase->tai = true;
	timebase->base_time_ns = base_time_ns;
	return 0;
}

int timebase_read(json_object *object, u64 slot_ns, struct timebase *timebase, bool *realigns,
		  struct error *error)
{
	u64 most_early_ns = ssm_max(slot_ns, SHORTEST_GRAIN_NS) / 2;
	struct duration early = { 0 };

	if (json_read_either(object, "manager", "central", "local", &timebase->local, error))
		return -1;
	timebase->early_auto = !strcmp(json_string(object, "early"), "auto");
	if (!timebase->early_auto && duration_read(object, "early", &early, error)) {
		error_append(error, "; it may also be \"auto\"");
		return -1;
	}
	if (early.amount > most_early_ns / (early.in_slots ? slot_ns : 1))
		return invalid(error, "early: %.80s is more than %s %s",
			       json_text(json_get(object, "early")),
			       slots_are_short(slot_ns) ? "the limit of" : "half a slot of",
			       time_text(slots_are_short(slot_ns) ? most_early_ns : slot_ns).text);
	timebase->early_ns = early.amount * (early.in_slots ? slot_ns : 1);
	if (json_has(object, "tai") && read_tai(json_get(object, "tai"), timebase, realigns, error))
		return located(error, "tai");
	return 0;
}

bool timebase_equal(const struct timebase *a, const struct timebase *b)
{
	return a->local == b->local && a->early_ns == b->early_ns && a->tai == b->tai &&
	       a->base_time_ns == b->base_time_ns && a->early_auto == b->early_auto;
}

void timebase_put(json_object *object, const struct timebase *timebase)
{
	json_put_string(object, "manager", timebase->local ? "local" : "central");
	json_put_int(object, "early_ns", (int64_t)timebase->early_ns);
	if (timebase->early_auto)
		json_put_bool(object, "early_auto", true);
	if (timebase->tai)
		json_put_int(json_put_object(object, "tai"), "base_time_ns",
			     (int64_t)timebase->base_time_ns);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "model/platform.h"

#include "model/timing.h"

/* With short slots, 1 in 20 would interrupt every task all the time. */
#define SHORT_SLOTS_HOUSEKEEPING_NS 60000000ULL

const struct platform default_platform = {
	.slot_ns = 3000000,
	.housekeeping_budget = 1,
	.housekeeping_period = 20,
};

static int read_slot(json_object *object, u64 *slot_ns, struct error *error)
{
	struct duration slot = { .amount = *slot_ns };

	if (duration_read(object, "slot", &slot, error))
		return -1;
	if (slot.in_slots || slot.amount < SHORTEST_SLOT_NS || slot.amount > LONGEST_SLOT_NS)
		return invalid(error, "slot: %.80s is not a time from \"%s\" to \"%s\"",
			       json_text(json_get(object, "slot")),
			       time_text(SHORTEST_SLOT_NS).text, time_text(LONGEST_SLOT_NS).text);
	*slot_ns = slot.amount;
	return 0;
}

/* The default share, in a period that is rounded up to a multiple of the default one. */
static int stretch_housekeeping(struct duration least, u64 slot_ns, u32 *period, u32 *budget,
				struct error *error)
{
	u32 slots, factor;

	if (duration_budget_slots(least, slot_ns, &slots, NULL, error))
		return located(error, "period");
	if (!slots || slots > UINT32_MAX - *period)
		return invalid(error, "period: %u slots is not from 1 to the limit of %u", slots,
			       UINT32_MAX - *period);
	factor = (slots + *period - 1) / *period;
	*period *= factor;
	*budget *= factor;
	return 0;
}

static int read_housekeeping_times(json_object *value, const struct platform *platform, u32 *slots,
				   struct ssm_job_spec *job, struct error *error)
{
	static const char *const keys[] = { "budget", "period", NULL };
	struct timing timing = { .needs_whole_period = true };
	struct period period;

	if (json_check_keys(value, keys, error) || timing_read(value, &timing, error))
		return -1;
	if (platform->former_slot_ns)
		timing.period = duration_as_time(timing.period, platform->former_slot_ns);
	if (timing.period.given && !timing.budget.given)
		return stretch_housekeeping(timing.period, platform->slot_ns, slots, &job->budget,
					    error);
	if (timing_to_job(&timing, platform, &period, job, NULL, error))
		return -1;
	*slots = period.slots;
	return 0;
}

/* @value is true, false or an object. */
static int read_housekeeping(json_object *value, struct platform *platform, struct error *error)
{
	const struct duration usual = { true, .amount = SHORT_SLOTS_HOUSEKEEPING_NS };
	struct ssm_job_spec job = { .budget = default_platform.housekeeping_budget };
	u32 period = default_platform.housekeeping_period;

	if (!json_object_is_type(value, json_type_boolean)) {
		if (read_housekeeping_times(value, platform, &period, &job, error))
			return -1;
	} else if (!json_object_get_boolean(value)) {
		job.budget = 0;
	} else if (slots_are_short(platform->slot_ns) &&
		   stretch_housekeeping(usual, platform->slot_ns, &period, &job.budget, error)) {
		return -1;
	}
	platform->housekeeping_budget = job.budget;
	platform->housekeeping_period = period;
	return 0;
}

int platform_read(json_object *object, struct platform *platform, struct error *error)
{
	json_object *usual AUTO_JSON = json_object_new_boolean(true);
	u64 former_slot_ns = platform->former_slot_ns ?: platform->slot_ns;

	if ((!platform->former_slot_ns && read_slot(object, &platform->slot_ns, error)) ||
	    cpus_read(object, "cores", &platform->cores, error))
		return -1;
	if (cpus_count(&platform->cores) > SSM_MAX_CORES)
		return invalid(error, "cores: the list has %u CPUs, which is above the limit of %u",
			       cpus_count(&platform->cores), SSM_MAX_CORES);
	if (json_has(object, "housekeeping") &&
	    read_housekeeping(json_get(object, "housekeeping"), platform, error))
		return located(error, "housekeeping");
	if (!json_has(object, "housekeeping") && platform->slot_ns != former_slot_ns)
		return read_housekeeping(usual, platform, error);
	return 0;
}

struct platform platform_with_shortest_slots(const struct platform *present)
{
	struct platform trial = *present;

	trial.former_slot_ns = present->slot_ns;
	trial.slot_ns = SHORTEST_SLOT_NS;
	return trial;
}

void platform_suggest_shortest_slots(const char *place, struct error *error)
{
	error_append(
		error,
		"; to keep this value, set \"slot\": \"%s\" in %s, and write any count of slots as a time",
		time_text(SHORTEST_SLOT_NS).text, place);
}

int platform_read_dispatch(json_object *object, struct platform *platform, struct error *error)
{
	struct duration dispatch = { .amount = DEFAULT_DISPATCH_NS };

	if (duration_read(object, "dispatch", &dispatch, error))
		return -1;
	if (dispatch.amount > (dispatch.in_slots ? 0 : LONGEST_DISPATCH_NS))
		return invalid(error, "dispatch: %.80s is not a time from \"0us\" to \"%s\"",
			       json_text(json_get(object, "dispatch")),
			       time_text(LONGEST_DISPATCH_NS).text);
	platform->dispatch_ns = dispatch.amount;
	return 0;
}

u32 platform_dispatch_slots(const struct platform *platform)
{
	return (u32)(platform->dispatch_ns / platform->slot_ns);
}

void platform_put(json_object *object, const struct platform *platform)
{
	json_object *housekeeping;

	json_put_string(object, "slot", time_text(platform->slot_ns).text);
	cpus_put(object, "cores", &platform->cores);
	if (!platform->housekeeping_budget) {
		json_put_bool(object, "housekeeping", false);
		return;
	}
	housekeeping = json_put_object(object, "housekeeping");
	json_put_int(housekeeping, "budget", platform->housekeeping_budget);
	json_put_int(housekeeping, "period", platform->housekeeping_period);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "cli/span_options.h"

/* Slots times cores, in output that has an entry for each. */
#define MOST_ENTRIES (1ULL << 26)

bool wants_turns(const struct arguments *arguments)
{
	return json_flag(arguments->params, "turns");
}

/* Leaves @slots alone if the option is not given. */
static int read_slots(const struct arguments *arguments, const char *option, u64 slot_ns,
		      bool round_up, u64 *slots, struct error *error)
{
	struct duration time = { 0 };

	if (duration_read(arguments->params, option, &time, error))
		return -1;
	if (!time.given)
		return 0;
	*slots = time.in_slots ? time.amount : (time.amount + round_up * (slot_ns - 1)) / slot_ns;
	if (*slots <= UINT32_MAX)
		return 0;
	return invalid(error, "--%s: %s is above the limit of %s", option,
		       json_string(arguments->params, option),
		       time_text(UINT32_MAX * slot_ns).text);
}

int span_from_options(const struct arguments *arguments, const struct platform *platform,
		      u64 usual_length, struct span *span, struct error *error)
{
	u64 count = (u64)json_int(arguments->params, "slots"), length = count ?: usual_length;
	u64 slot_ns = platform->slot_ns, most = MOST_ENTRIES / cpus_count(&platform->cores);

	*span = (struct span){ 0 };
	if (count && json_has(arguments->params, "for"))
		return invalid(error, "give only one of --for and --slots");
	if (read_slots(arguments, "from", slot_ns, false, &span->first, error) ||
	    read_slots(arguments, "for", slot_ns, true, &length, error))
		return -1;
	if (!length)
		return invalid(error, "--for: the time must be more than 0");
	if (length > most && !wants_turns(arguments) && (count || arguments->json))
		return invalid(
			error,
			"%llu slots on %u cores is above the limit; use --slots %llu or less, or --turns",
			length, cpus_count(&platform->cores), most);
	span->nr_slots = (u32)ssm_min(length, UINT32_MAX);
	return 0;
}

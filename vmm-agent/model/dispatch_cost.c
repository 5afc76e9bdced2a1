// SPDX-License-Identifier: GPL-2.0-only
#include "model/dispatch_cost.h"

#define NOTED_PERCENT 10

u32 dispatch_least_budget(const struct platform *platform, bool on_event)
{
	return (on_event ? SSM_DISPATCHES_PER_WAKE_UP : 1) * platform_dispatch_slots(platform);
}

static void note_wake_ups(u64 cost_ns, u64 budget_ns, struct notes *notes)
{
	notes_add(
		notes,
		"each wake-up costs at least %s, which is %llu%% of a budget of %s, so that budget covers at most %llu in a period",
		time_text(cost_ns).text, 100 * cost_ns / budget_ns, time_text(budget_ns).text,
		budget_ns / cost_ns);
}

static void note_turns(u64 cost_ns, u64 budget_ns, struct notes *notes)
{
	if (cost_ns >= budget_ns)
		notes_add(
			notes,
			"switching to the thread takes about %s, so a budget of %s leaves nothing for work; add that time to the budget",
			time_text(cost_ns).text, time_text(budget_ns).text);
	else
		notes_add(
			notes,
			"switching to the thread takes about %s, which is %llu%% of a budget of %s and leaves %s for work",
			time_text(cost_ns).text, 100 * cost_ns / budget_ns,
			time_text(budget_ns).text, time_text(budget_ns - cost_ns).text);
}

static void note_cost(const struct platform *platform, u32 budget, bool on_event,
		      struct notes *notes)
{
	u64 budget_ns = budget * platform->slot_ns, cost_ns = platform->dispatch_ns;

	if (on_event)
		cost_ns = dispatch_least_budget(platform, true) * platform->slot_ns;
	if (!slots_are_short(platform->slot_ns) || cost_ns * (100 / NOTED_PERCENT) < budget_ns)
		return;
	if (on_event)
		note_wake_ups(cost_ns, budget_ns, notes);
	else
		note_turns(cost_ns, budget_ns, notes);
}

int dispatch_cost_check(const struct platform *platform, u32 budget, bool on_event,
			struct notes *notes, struct error *error)
{
	u32 least = dispatch_least_budget(platform, on_event);

	if (budget < least)
		return invalid(
			error,
			"budget: %s would not pay for %s, so other tasks would lose time; the smallest budget on this host is %s",
			time_text(budget * platform->slot_ns).text,
			on_event ? "the switches that one wake-up causes" :
				   "the switch to the thread",
			time_text(least * platform->slot_ns).text);
	note_cost(platform, budget, on_event, notes);
	return 0;
}

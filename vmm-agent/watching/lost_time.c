// SPDX-License-Identifier: GPL-2.0-only
#include "watching/lost_time.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/process.h"
#include "host/notices.h"

#define MOST_LOST_PERCENT 5
/* One interrupt in this much of its time. A guest's own timer stays well below that. */
#define LEAST_NS_PER_INTERRUPT 100000
/*
 * With short slots a turn can be so brief that what every turn brings would pass those limits:
 * the guest's timer or the interrupt that woke it, one more, and a start that is a little late.
 */
#define INTERRUPTS_PER_TURN 2
#define LOST_DISPATCHES_PER_TURN 2

struct totals {
	u32 id;
	u64 given_ns;
	u64 lost_ns;
	u64 interrupts;
	u64 turns; /* 0 with long slots */
};

/* In the order of their IDs, as the kernel lists them. */
static struct totals *earlier;
static size_t nr_earlier;
static u64 earlier_at_ns;

static int by_id(const void *left, const void *right)
{
	u32 a = ((const struct totals *)left)->id, b = ((const struct totals *)right)->id;

	return (a > b) - (a < b);
}

static bool is_disturbed(const struct totals *recent, const struct platform *platform)
{
	u64 dispatch_ns = ssm_max(platform->dispatch_ns, DEFAULT_DISPATCH_NS);

	return recent->lost_ns > recent->given_ns * MOST_LOST_PERCENT / 100 +
					 recent->turns * LOST_DISPATCHES_PER_TURN * dispatch_ns ||
	       recent->interrupts > recent->given_ns / LEAST_NS_PER_INTERRUPT +
					    recent->turns * INTERRUPTS_PER_TURN;
}

static void check_task(const struct admitted *task, const struct platform *platform,
		       struct totals recent)
{
	const struct totals *before =
		earlier ? bsearch(&recent, earlier, nr_earlier, sizeof(recent), by_id) : NULL;
	json_object *details;

	/* Without an earlier look, its losses may be long past. */
	if (!before || before->given_ns >= recent.given_ns || before->lost_ns > recent.lost_ns ||
	    before->interrupts > recent.interrupts || before->turns > recent.turns)
		return;
	recent.given_ns -= before->given_ns;
	recent.lost_ns -= before->lost_ns;
	recent.interrupts -= before->interrupts;
	recent.turns -= before->turns;
	if (!is_disturbed(&recent, platform))
		return;
	details = json_object_new_object();
	json_put_int(details, "task_id", recent.id);
	json_put_int(details, "lost_ns", (int64_t)recent.lost_ns);
	json_put_int(details, "interrupts", (int64_t)recent.interrupts);
	notice_publish(
		NOTICE_DISTURBED, task->info->name, details,
		"during the last %s of its own slots, it lost %.1f%% of that time and took %llu interrupts; 'tt-vm doctor' looks for the cause",
		time_text(recent.given_ns).text,
		100.0 * (double)recent.lost_ns / (double)recent.given_ns, recent.interrupts);
}

void lost_time_check(struct schedule *schedule)
{
	struct totals *now;
	size_t count = 0;

	if (schedule->read_at_ns - earlier_at_ns < NS_PER_SECOND || !schedule_read_losses(schedule))
		return;
	now = allocate(schedule->nr_tasks, sizeof(*now));
	for_each_admitted(task, schedule) {
		now[count] = (struct totals){ task->info->id,
					      task->info->slots_given * schedule->platform.slot_ns,
					      task->loss->lost_ns, task->loss->interrupts, 0 };
		if (slots_are_short(schedule->platform.slot_ns) && task->info->binding.tid)
			now[count].turns = thread_turns(task->info->binding.tid);
		check_task(task, &schedule->platform, now[count++]);
	}
	free(earlier);
	earlier = now;
	nr_earlier = count;
	earlier_at_ns = schedule->read_at_ns;
}

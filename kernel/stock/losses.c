// SPDX-License-Identifier: GPL-2.0-only
/*
 * Counts what a slot's owner loses while it is runnable: the time for which others have the
 * core, a late start, and the interrupts that it takes with their handlers' time.
 */
#include "internal.h"

#include <linux/sched/clock.h>

void tt_owner_stops_waiting(struct tt_core *core)
{
	s64 waited = ktime_get() - core->waiting_since;

	lockdep_assert_held(&core->lock);
	core->waiting_since = 0;
	if (unlikely(!core->wait_is_a_dispatch || waited > tt_timetable.grace_ns))
		atomic64_add(waited, &core->owner->task->lost_ns);
}

static bool owner_runs(struct tt_core *core)
{
	struct tt_binding *owner = READ_ONCE(core->owner);

	return owner && owner->thread == current;
}

void tt_on_interrupt(void)
{
	struct tt_core *core = this_cpu_ptr(&tt_cores);

	if (owner_runs(core))
		core->interrupted_at = sched_clock();
}

void tt_on_interrupt_end(void)
{
	struct tt_core *core = this_cpu_ptr(&tt_cores);
	u64 began = core->interrupted_at;

	if (!began)
		return;
	core->interrupted_at = 0;
	/* The interrupt that ends a turn is no part of it. */
	if (!owner_runs(core))
		return;
	/* Only the lock keeps the task. */
	guard(raw_spinlock_irqsave)(&core->lock);
	if (!owner_runs(core))
		return;
	atomic64_inc(&core->owner->task->interrupts);
	atomic64_add(sched_clock() - began, &core->owner->task->lost_ns);
}

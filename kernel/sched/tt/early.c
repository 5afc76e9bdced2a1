// SPDX-License-Identifier: GPL-2.0-only
/*
 * Hides the cost of a dispatch, as KVM does for a guest's timer.
 *
 * The manager's slots then begin @hide_ns before the true ones. A core switches its lead before
 * the true boundary, and the thread waits out what is left of that as it leaves the kernel.
 *
 *     start_of(slot)        timer      thread is ready   true boundary
 *   -------+------------------+--------------+~~~~~~~~~~~~~~~+------->
 *          |                  |<----------- lead ----------->|
 *          |<--------------------- hide_ns ----------------->|
 *
 * A late start raises the lead at once, and each other lowers it a little. The two steps balance
 * where about one start in 500 is late.
 */
#include "internal.h"

#define HEADROOM_SHIFT 4
#define DECAY_SHIFT 13
/* So that one stall does not use up the whole range. */
#define LARGEST_STEP_NS (2 * NSEC_PER_USEC)

DEFINE_PER_CPU(ktime_t, sched_tt_true_boundary);
EXPORT_PER_CPU_SYMBOL_GPL(sched_tt_true_boundary);

static void learn(struct tt_rq *tt, s64 late_ns)
{
	u64 lead = tt->scaled_lead;

	if (late_ns > 0)
		lead += (min_t(u64, late_ns, LARGEST_STEP_NS) << TT_LEAD_SHIFT) +
			(lead >> HEADROOM_SHIFT);
	else
		lead -= lead >> DECAY_SHIFT;
	tt->scaled_lead = min(lead, tt_timetable.hide_ns << TT_LEAD_SHIFT);
}

/* Another turn has begun, in the slot from @slot_start. That is 0 if the turn has no thread. */
void tt_await_true_boundary(struct rq *rq, ktime_t slot_start, bool at_boundary)
{
	__this_cpu_write(sched_tt_true_boundary,
			 slot_start ? slot_start + tt_timetable.hide_ns : 0);
	/* A thread that sleeps or is on another core has more to do than a dispatch. */
	rq->tt.times_start = at_boundary && rq->tt.owner;
}

/* With interrupts off, for @hide_ns at most. */
void __sched_tt_leaves_kernel(void)
{
	ktime_t boundary = __this_cpu_read(sched_tt_true_boundary);
	struct tt_rq *tt = &this_rq()->tt;
	s64 late_ns;

	if (READ_ONCE(tt->owner) != current)
		return;
	__this_cpu_write(sched_tt_true_boundary, 0);
	late_ns = ktime_get() - boundary;
	/* Beyond that, the thread had work of its own in the kernel. */
	if (tt->times_start && late_ns < 4 * (s64)tt_timetable.hide_ns)
		learn(tt, late_ns);
	while (late_ns < 0)
		late_ns = ktime_get() - boundary;
}
EXPORT_SYMBOL_GPL(__sched_tt_leaves_kernel);

void sched_tt_hide_dispatch(u64 hide_ns)
{
	if (!WARN_ON_ONCE(tt_timetable.manager))
		tt_timetable.hide_ns = hide_ns;
}
EXPORT_SYMBOL_GPL(sched_tt_hide_dispatch);

// SPDX-License-Identifier: GPL-2.0-only
/*
 * A TT core's slot timer.
 *
 * Queueing an hrtimer and finding the next one would be a sixth of a dispatch. So this one is in no
 * queue. tick_program_event() never sets the CPU's clock event device for later than its expiry,
 * and hrtimer_interrupt() comes here first. It keeps an hrtimer's shape and trace events.
 *
 * All of this runs on the core itself, with interrupts off.
 */
#include "internal.h"

#include <linux/clockchips.h>
#include <trace/events/timer.h>

#include "../../time/tick-internal.h"

DEFINE_PER_CPU(ktime_t, sched_tt_expires) = KTIME_MAX;
DEFINE_PER_CPU(bool, sched_tt_only_switched);

static __always_inline void note_expiry(struct hrtimer *timer)
{
	trace_hrtimer_start(timer, HRTIMER_MODE_ABS_PINNED_HARD, false);
	__this_cpu_write(sched_tt_expires, hrtimer_get_expires(timer));
}

void tt_timer_set(struct rq *rq, ktime_t time)
{
	struct hrtimer_cpu_base *base = this_cpu_ptr(&hrtimer_bases);

	lockdep_assert_irqs_disabled();
	hrtimer_set_expires(&rq->tt.timer, time);
	note_expiry(&rq->tt.timer);
	/* Otherwise Linux is about to set the device itself, or has an interrupt coming. */
	if (base->hres_active && !base->in_hrtirq && !base->hang_detected)
		tick_program_event(base->expires_next, 1);
}

/*
 * The slot timer expires before the hrtimer at @expires. hrtimer_interrupt() must still hear if
 * that is overdue, and the pause that it makes after a storm of timers must stand.
 */
bool __sched_tt_goes_first(ktime_t expires, bool force)
{
	return force ? !this_cpu_ptr(&hrtimer_bases)->hang_detected : expires > ktime_get();
}

static void leave_time_for_threads(ktime_t began)
{
	ktime_t earliest = tt_earliest_next_interrupt(began, tt_timetable.grain_ns);

	if (__this_cpu_read(sched_tt_expires) < earliest)
		__this_cpu_write(sched_tt_expires, earliest);
}

bool __sched_tt_clock_event(struct clock_event_device *device)
{
	struct hrtimer_cpu_base *base = this_cpu_ptr(&hrtimer_bases);
	struct tt_rq *tt = &this_rq()->tt;
	/* The expiry had passed when the device was set. */
	bool overdue = device->next_event != hrtimer_get_expires(&tt->timer);

	/* If an owner was interrupted, losses.c has just read the clock. */
	tt->fired_at = tt->interrupted_at;
	if (tt->fired_at < sched_tt_next_event()) {
		tt->fired_at = ktime_get();
		if (unlikely(tt->fired_at < sched_tt_next_event()))
			return false;
	}

	tt_timer_stop();
	trace_hrtimer_expire_entry(&tt->timer, &tt->fired_at);
	tt->timer.function(&tt->timer);
	trace_hrtimer_expire_exit(&tt->timer);
	note_expiry(&tt->timer);
	if (unlikely(overdue))
		leave_time_for_threads(tt->fired_at);

	/* Only this CPU writes these. */
	if (unlikely(tt->fired_at >= base->expires_next || base->hang_detected))
		return false;
	/* That is all that tick_program_event() would do, in the usual case. */
	if (likely(clockevent_state_oneshot(device)))
		clockevents_program_event(device, min(sched_tt_next_event(), base->expires_next),
					  true);
	else
		tick_program_event(base->expires_next, 1);
	__this_cpu_write(sched_tt_only_switched, true);
	return true;
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * When slots begin.
 *
 * They are always timed on CLOCK_MONOTONIC. CLOCK_TAI is slewed along with it, and the two
 * part only when the time is set. So slots that are anchored to TAI follow all slewing by
 * themselves, and a step cannot reach them: it is only measured and reported.
 */
#include <linux/gcd.h>
#include <linux/pvclock_gtod.h>
#include <linux/timekeeping.h>

#include "module.h"

/* Time for every core's timer to be set before the first slot begins. */
#define START_DELAY_NS (10 * NSEC_PER_MSEC)
/* The most that a turn can lose at its end, whatever the next thread does to seem slow. */
#define LONGEST_AUTO_EARLY_NS (50 * NSEC_PER_USEC)
#define TICK_WORK_NS (30 * NSEC_PER_USEC)

static ktime_t epoch __read_mostly;
static u64 early_ns __read_mostly;
static s64 reported_step_ns;

static ktime_t epoch_by_tai(void)
{
	return ssm_settings.base_time_ns - ktime_mono_to_any(0, TK_OFFS_TAI);
}

/* Called at every tick, and where no clock can be read. */
static int on_time_update(struct notifier_block *block, unsigned long was_set, void *unused)
{
	if (was_set)
		ssm_defer_work();
	return NOTIFY_OK;
}

static struct notifier_block time_watcher = { .notifier_call = on_time_update };

static u64 most_early_ns(void)
{
	return ssm_settings.early_auto ? min_t(u64, ssm_grain_ns() / 8, LONGEST_AUTO_EARLY_NS) :
					 ssm_settings.early_ns;
}

/*
 * A tick's work should not come in the interrupt of a boundary. With short slots it comes just
 * before a period of whole ticks ends, which is where a core's idle time is.
 */
static ktime_t epoch_between_ticks(u64 earliest)
{
	u64 slot_ns = ssm_settings.slot_ns;

	if (slot_ns < ssm_grain_ns())
		return roundup(earliest, TICK_NSEC) + TICK_WORK_NS;
	return roundup(earliest, slot_ns) + gcd(slot_ns, TICK_NSEC) / 2;
}

int ssm_clock_start(u64 *first_slot)
{
	u64 slot_ns = ssm_settings.slot_ns, start = ktime_get_ns() + START_DELAY_NS;

	early_ns = most_early_ns();
#ifdef SCHED_TT_CAN_HIDE_DISPATCH
	sched_tt_hide_dispatch(ssm_settings.early_auto ? early_ns : 0);
#endif
	if (!ssm_settings.tai) {
		epoch = epoch_between_ticks(start + early_ns);
		*first_slot = 0;
		return 0;
	}
	epoch = epoch_by_tai();
	if (epoch > (ktime_t)start)
		return -ERANGE;
	*first_slot = div64_u64(start + early_ns - epoch, slot_ns) + 1;
	reported_step_ns = 0;
	return pvclock_gtod_register_notifier(&time_watcher);
}

void ssm_clock_stop(void)
{
	if (ssm_settings.tai)
		pvclock_gtod_unregister_notifier(&time_watcher);
}

ktime_t ssm_epoch_ns(void)
{
	return READ_ONCE(ssm_schedule) ? epoch : 0;
}

ktime_t ssm_slot_start(u64 slot)
{
	return epoch - early_ns + slot * ssm_settings.slot_ns;
}

u64 ssm_slot_at(ktime_t time)
{
	return time > ssm_slot_start(0) ?
		       div64_u64(time - ssm_slot_start(0), ssm_settings.slot_ns) :
		       0;
}

u64 ssm_current_slot(void)
{
	return READ_ONCE(ssm_schedule) ? ssm_slot_at(ktime_get()) : 0;
}

s64 ssm_clock_step_ns(void)
{
	return READ_ONCE(ssm_schedule) && ssm_settings.tai ? epoch - epoch_by_tai() : 0;
}

void ssm_report_clock_step(void)
{
	s64 step_ns = ssm_clock_step_ns();

	lockdep_assert_held(&ssm_mutex);
	if (!ssm_schedule || !ssm_settings.tai || step_ns == reported_step_ns)
		return;
	reported_step_ns = step_ns;
	ssm_notice_post(SSM_IOC_EVENT_CLOCK_STEP, 0, ssm_current_slot());
}

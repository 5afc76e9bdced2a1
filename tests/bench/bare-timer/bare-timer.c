// SPDX-License-Identifier: GPL-2.0-only
/* A hard hrtimer that does nothing, at the same boundaries as a schedule's, on the loading CPU. */
#include <linux/hrtimer.h>
#include <linux/module.h>

static unsigned long long epoch_ns, period_ns;
module_param(epoch_ns, ullong, 0);
module_param(period_ns, ullong, 0);

static struct hrtimer timer;

static enum hrtimer_restart do_nothing(struct hrtimer *fired)
{
	hrtimer_add_expires_ns(fired, period_ns);
	return HRTIMER_RESTART;
}

static int __init bare_timer_init(void)
{
	u64 now = ktime_get_ns();

	if (period_ns < NSEC_PER_MSEC || epoch_ns > now)
		return -EINVAL;
	hrtimer_init(&timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_PINNED_HARD);
	timer.function = do_nothing;
	hrtimer_start(&timer, epoch_ns + roundup(now - epoch_ns, period_ns),
		      HRTIMER_MODE_ABS_PINNED_HARD);
	return 0;
}

static void __exit bare_timer_exit(void)
{
	hrtimer_cancel(&timer);
}

module_init(bare_timer_init);
module_exit(bare_timer_exit);
MODULE_DESCRIPTION("The floor of tt-vm's dispatch benchmark");
MODULE_LICENSE("GPL");

/* SPDX-License-Identifier: GPL-2.0-only */
/* What later versions of Linux have in place of 6.12's calls. tt_stock.ko uses it too. */
#ifndef SSM_COMPAT_H
#define SSM_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/version.h>

#define LINUX_IS_BEFORE(major, minor) (KERNEL_VERSION(major, minor, 0) > LINUX_VERSION_CODE)

#if LINUX_IS_BEFORE(6, 13)
static inline void tt_hrtimer_setup(struct hrtimer *timer,
				    enum hrtimer_restart (*function)(struct hrtimer *),
				    clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}

#define hrtimer_setup tt_hrtimer_setup
#define hrtimer_setup_sleeper_on_stack hrtimer_init_sleeper_on_stack
#endif

#ifndef kthread_run_worker
#define kthread_run_worker kthread_create_worker
#endif

#endif /* SSM_COMPAT_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What later versions of Linux have in place of 6.12's calls. tt_stock.ko uses it too. */
#ifndef SSM_COMPAT_H
#define SSM_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/version.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
static inline void tt_hrtimer_setup(struct hrtimer *timer,
				    enum hrtimer_restart (*function)(struct hrtimer *),
				    clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}

#define hrtimer_setup tt_hrtimer_setup
#endif

#ifndef kthread_run_worker
#define kthread_run_worker kthread_create_worker
#endif

#endif /* SSM_COMPAT_H */

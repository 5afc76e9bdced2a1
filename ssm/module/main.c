// SPDX-License-Identifier: GPL-2.0-only
#include <linux/module.h>

#include "module.h"

DEFINE_RT_MUTEX(ssm_mutex);

static void shut_down(void)
{
	scoped_guard(ssm)
		ssm_stop();
	ssm_closings_exit();
	ssm_notices_exit();
	ssm_vetoes_exit();
}

static int __init ssm_init(void)
{
	int err = ssm_vetoes_init();

	if (err)
		return err;
	ssm_manager_init();
	err = ssm_notices_init();
	if (err) {
		ssm_vetoes_exit();
		return err;
	}
	/* The device comes last: its arrival tells user space that all is ready. */
	err = ssm_sysfs_init();
	if (!err) {
		err = ssm_device_init();
		if (err)
			ssm_sysfs_exit();
	}
	if (err)
		shut_down();
	return err;
}

static void __exit ssm_exit(void)
{
	ssm_device_exit();
	ssm_sysfs_exit();
	shut_down();
}

module_init(ssm_init);
module_exit(ssm_exit);
MODULE_DESCRIPTION("Slot-shifting manager for SCHED_TT");
MODULE_LICENSE("GPL");

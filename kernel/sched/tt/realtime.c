// SPDX-License-Identifier: GPL-2.0-only
/*
 * /sys/kernel/realtime, by which programs such as LinuxCNC recognise a real-time kernel.
 * Distributions have it from the PREEMPT_RT patch set, but Linux itself does not.
 */
#include <linux/init.h>
#include <linux/kobject.h>
#include <linux/sysfs.h>

static ssize_t realtime_show(struct kobject *kobj, struct kobj_attribute *attr, char *buffer)
{
	return sysfs_emit(buffer, "1\n");
}

static struct kobj_attribute realtime = __ATTR_RO(realtime);

static int __init announce_real_time(void)
{
	struct kernfs_node *present = sysfs_get_dirent(kernel_kobj->sd, realtime.attr.name);

	if (!present)
		return sysfs_create_file(kernel_kobj, &realtime.attr);
	sysfs_put(present);
	return 0;
}
late_initcall(announce_real_time);

// SPDX-License-Identifier: GPL-2.0-only
/* What Linux may not do under a running schedule: unplug a CPU that it needs, or sleep. */
#include <linux/cpu.h>
#include <linux/suspend.h>

#include "module.h"

static int hotplug_state;
static bool host_sleeps;

/* The manager's timer would be moved to any CPU. Without one, Linux may be left no slot. */
static int keep_needed_cpu_online(unsigned int cpu)
{
	int other;

	if ((int)cpu == ssm_manager_cpu())
		return -EBUSY;
	if (!READ_ONCE(ssm_schedule) || ssm_housekeeping_suffices())
		return 0;
	for_each_cpu_andnot(other, cpu_online_mask, &ssm_settings.cores) {
		if (other != (int)cpu)
			return 0;
	}
	return -EBUSY;
}

/* Suspend-to-idle takes no CPU offline, so the TT cores' refusal to go does not stop it. */
static int keep_host_awake(struct notifier_block *block, unsigned long event, void *unused)
{
	bool prepares = event == PM_SUSPEND_PREPARE || event == PM_HIBERNATION_PREPARE ||
			event == PM_RESTORE_PREPARE;

	guard(ssm)();
	if (prepares && ssm_schedule) {
		pr_notice(
			"ssm: the host cannot sleep while the schedule runs; stop tt-vmd and unload ssm first\n");
		return notifier_from_errno(-EBUSY);
	}
	host_sleeps = prepares;
	return NOTIFY_OK;
}

/* First, so that nobody else has prepared for a sleep that does not come. */
static struct notifier_block sleep_watcher = { .notifier_call = keep_host_awake,
					       .priority = INT_MAX };

bool ssm_host_is_going_to_sleep(void)
{
	lockdep_assert_held(&ssm_mutex);
	return host_sleeps;
}

int __init ssm_vetoes_init(void)
{
	int err;

	hotplug_state = cpuhp_setup_state_nocalls(CPUHP_AP_ONLINE_DYN, "ssm:online", NULL,
						  keep_needed_cpu_online);
	if (hotplug_state < 0)
		return hotplug_state;
	err = register_pm_notifier(&sleep_watcher);
	if (err)
		cpuhp_remove_state_nocalls(hotplug_state);
	return err;
}

void ssm_vetoes_exit(void)
{
	unregister_pm_notifier(&sleep_watcher);
	cpuhp_remove_state_nocalls(hotplug_state);
}

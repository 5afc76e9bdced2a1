// SPDX-License-Identifier: GPL-2.0-only
/* /sys/kernel/ssm: the settings, start and stop, and counters. */
#include <linux/kobject.h>
#include <linux/sysfs.h>

#include "module.h"

#ifdef SCHED_TT_HAS_FINE_TIME
#define SHORTEST_SLOT_NS NSEC_PER_USEC
#else
#define SHORTEST_SLOT_NS SSM_SHORTEST_GRAIN_NS
#endif
#define LONGEST_DISPATCH_NS (SSM_SHORTEST_GRAIN_NS / 2)
#define LONGEST_SLOT_NS NSEC_PER_SEC

/*
 * A setter runs under ssm_mutex, and only while the schedule is stopped. Showing takes no
 * lock and follows no pointer, so a reader can hold up nobody.
 */
struct setting {
	struct kobj_attribute attribute;
	int (*show)(char *page);
	int (*set)(const char *text);
};

static int show_slot_ns(char *page)
{
	return sysfs_emit(page, "%llu\n", ssm_settings.slot_ns);
}

static int set_within(u64 *setting, const char *text, u64 least, u64 most)
{
	u64 value;
	int err = kstrtou64(text, 10, &value);

	if (err)
		return err;
	if (value < least || value > most)
		return -ERANGE;
	*setting = value;
	return 0;
}

static int set_slot_ns(const char *text)
{
	return set_within(&ssm_settings.slot_ns, text, SHORTEST_SLOT_NS, LONGEST_SLOT_NS);
}

static int show_lead_ns(char *page)
{
	return sysfs_emit(page, "%llu\n", ssm_settings.lead_ns);
}

static int set_lead_ns(const char *text)
{
	return set_within(&ssm_settings.lead_ns, text, 0, LONGEST_SLOT_NS / 2);
}

static int show_dispatch_ns(char *page)
{
	return sysfs_emit(page, "%llu\n", ssm_settings.dispatch_ns);
}

static int set_dispatch_ns(const char *text)
{
	return set_within(&ssm_settings.dispatch_ns, text, 0, LONGEST_DISPATCH_NS);
}

static int show_early_ns(char *page)
{
	if (ssm_settings.early_auto)
		return sysfs_emit(page, "auto\n");
	return sysfs_emit(page, "%llu\n", ssm_settings.early_ns);
}

static int set_early_ns(const char *text)
{
	bool automatic = sysfs_streq(text, "auto");
	int err;

#ifndef SCHED_TT_CAN_HIDE_DISPATCH
	if (automatic)
		return -EOPNOTSUPP;
#endif
	err = set_within(&ssm_settings.early_ns, automatic ? "0" : text, 0, LONGEST_SLOT_NS / 2);
	if (!err)
		ssm_settings.early_auto = automatic;
	return err;
}

static int set_either(bool *setting, const char *text, const char *off, const char *on)
{
	if (!sysfs_streq(text, off) && !sysfs_streq(text, on))
		return -EINVAL;
	*setting = sysfs_streq(text, on);
	return 0;
}

static int show_manager(char *page)
{
	return sysfs_emit(page, "%s\n", ssm_settings.local ? "local" : "central");
}

static int set_manager(const char *text)
{
	return set_either(&ssm_settings.local, text, "central", "local");
}

static int show_clock(char *page)
{
	return sysfs_emit(page, "%s\n", ssm_settings.tai ? "tai" : "monotonic");
}

static int set_clock(const char *text)
{
	return set_either(&ssm_settings.tai, text, "monotonic", "tai");
}

static int show_base_time_ns(char *page)
{
	return sysfs_emit(page, "%llu\n", ssm_settings.base_time_ns);
}

static int set_base_time_ns(const char *text)
{
	return set_within(&ssm_settings.base_time_ns, text, 0, KTIME_MAX);
}

static int show_clock_step_ns(char *page)
{
	return sysfs_emit(page, "%lld\n", ssm_clock_step_ns());
}

static int show_cores(char *page)
{
	return sysfs_emit(page, "%*pbl\n", cpumask_pr_args(&ssm_settings.cores));
}

static int set_cores(const char *text)
{
	static struct cpumask cores;
	int err = cpulist_parse(text, &cores);

	if (!err)
		cpumask_copy(&ssm_settings.cores, &cores);
	return err;
}

static int show_housekeeping(char *page)
{
	return sysfs_emit(page, "%u %u\n", ssm_settings.housekeeping_budget,
			  ssm_settings.housekeeping_period);
}

static int set_housekeeping(const char *text)
{
	u32 budget, period;
	char more;

	if (sscanf(text, "%9u %9u %c", &budget, &period, &more) != 2)
		return -EINVAL;
	if (budget > period)
		return -ERANGE;
	ssm_settings.housekeeping_budget = budget;
	ssm_settings.housekeeping_period = period;
	return 0;
}

static bool is_running(void)
{
	/* Pairs with the release in ssm_start(). */
	return smp_load_acquire(&ssm_summary.running);
}

static int show_state(char *page)
{
	return sysfs_emit(page, "%s\n", is_running() ? "running" : "stopped");
}

static int show_epoch_ns(char *page)
{
	return sysfs_emit(page, "%lld\n", ssm_epoch_ns());
}

static int show_slot(char *page)
{
	return sysfs_emit(page, "%llu\n", ssm_current_slot());
}

static int show_manager_cpu(char *page)
{
	return sysfs_emit(page, "%d\n", ssm_manager_cpu());
}

/* Pollable. Waiting here, unlike on the device, does not keep the module loaded. */
static int show_events(char *page)
{
	return sysfs_emit(page, "%llu\n", ssm_notices_posted());
}

static int show_late_decisions(char *page)
{
	return sysfs_emit(page, "%lld\n", atomic64_read(&ssm_summary.late_decisions));
}

static int show_slots_missed(char *page)
{
	return sysfs_emit(page, "%lld\n", atomic64_read(&ssm_summary.slots_missed));
}

static ssize_t show(struct kobject *kobject, struct kobj_attribute *attribute, char *page)
{
	return container_of(attribute, struct setting, attribute)->show(page);
}

static ssize_t store(struct kobject *kobject, struct kobj_attribute *attribute, const char *text,
		     size_t size)
{
	guard(ssm)();
	if (ssm_schedule)
		return -EBUSY;
	return container_of(attribute, struct setting, attribute)->set(text) ?: (ssize_t)size;
}

static ssize_t start_or_stop(struct kobject *kobject, struct kobj_attribute *attribute,
			     const char *text, size_t size)
{
	guard(ssm)();
	if (sysfs_streq(text, "running"))
		return ssm_start() ?: (ssize_t)size;
	if (!sysfs_streq(text, "stopped"))
		return -EINVAL;
	ssm_stop();
	return size;
}

static __maybe_unused ssize_t add_core(struct kobject *kobject, struct kobj_attribute *attribute,
				       const char *text, size_t size)
{
	unsigned int cpu;

	guard(ssm)();
	return kstrtouint(text, 10, &cpu) ?: ssm_take_core(cpu) ?: (ssize_t)size;
}

static struct setting settings[] = {
#ifdef SCHED_TT_CAN_ADD_CORES
	{ __ATTR(add_core, 0200, NULL, add_core) },
#endif
	{ __ATTR(slot_ns, 0644, show, store), show_slot_ns, set_slot_ns },
	{ __ATTR(lead_ns, 0644, show, store), show_lead_ns, set_lead_ns },
	{ __ATTR(dispatch_ns, 0644, show, store), show_dispatch_ns, set_dispatch_ns },
	{ __ATTR(early_ns, 0644, show, store), show_early_ns, set_early_ns },
	{ __ATTR(manager, 0644, show, store), show_manager, set_manager },
	{ __ATTR(clock, 0644, show, store), show_clock, set_clock },
	{ __ATTR(base_time_ns, 0644, show, store), show_base_time_ns, set_base_time_ns },
	{ __ATTR(cores, 0644, show, store), show_cores, set_cores },
	{ __ATTR(housekeeping, 0644, show, store), show_housekeeping, set_housekeeping },
	{ __ATTR(state, 0644, show, start_or_stop), show_state, NULL },
	{ __ATTR(epoch_ns, 0444, show, NULL), show_epoch_ns, NULL },
	{ __ATTR(clock_step_ns, 0444, show, NULL), show_clock_step_ns, NULL },
	{ __ATTR(slot, 0444, show, NULL), show_slot, NULL },
	{ __ATTR(manager_cpu, 0444, show, NULL), show_manager_cpu, NULL },
	{ __ATTR(events, 0444, show, NULL), show_events, NULL },
	{ __ATTR(late_decisions, 0444, show, NULL), show_late_decisions, NULL },
	{ __ATTR(slots_missed, 0444, show, NULL), show_slots_missed, NULL },
};

static struct attribute *attributes[ARRAY_SIZE(settings) + 1];
static const struct attribute_group group = { .name = "ssm", .attrs = attributes };

int __init ssm_sysfs_init(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
		attributes[i] = &settings[i].attribute.attr;
	return sysfs_create_group(kernel_kobj, &group);
}

void ssm_sysfs_exit(void)
{
	sysfs_remove_group(kernel_kobj, &group);
}

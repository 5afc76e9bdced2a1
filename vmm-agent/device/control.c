// SPDX-License-Identifier: GPL-2.0-only
#include "device/control.h"

#include <sched.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "base/file.h"

int control_check_kernel(struct error *error)
{
	struct utsname system = { 0 };

	if (sched_get_priority_max(SCHED_TT) >= 0)
		return 0;
	uname(&system);
	return failed(
		error,
		"this kernel (%s) has no SCHED_TT; boot one that is built with tt-vm's patches and CONFIG_SCHED_CLASS_TT",
		system.release);
}

int control_check_module(struct error *error)
{
	if (control_check_kernel(error))
		return -1;
	if (access(SSM_SYSFS, F_OK))
		return failed(error, "the ssm module is not loaded; run 'modprobe ssm'");
	return 0;
}

bool control_is_running(void)
{
	char *state AUTO_FREE = read_file(SSM_SYSFS "state");

	return state && !strcmp(state, "running");
}

static int set(const char *path, const char *value, struct error *error)
{
	return write_file(path, value) ? failed(error, "cannot write '%s' to %s: %m", value, path) :
					 0;
}

static int choose_cores(struct cpus *cores, struct error *error)
{
	struct cpus online = cpus_from_file("/sys/devices/system/cpu/online"), others;

	if (!cpus_count(cores))
		*cores = cpus_from_file("/sys/devices/system/cpu/isolated");
	if (!cpus_count(cores))
		return invalid(
			error,
			"there are no TT cores: boot with isolcpus, or set 'cores' in the host's config");
	others = cpus_without(cores, &online);
	if (cpus_count(&others))
		return invalid(error, "cores: CPU %u is not online", cpus_next(&others, 0));
	others = cpus_without(&online, cores);
	if (!cpus_count(&others))
		return invalid(
			error,
			"cores: at least one CPU must be left for the manager and the rest of Linux");
	return 0;
}

int control_start(const struct platform *platform, struct error *error)
{
	char *slot AUTO_FREE = format_text("%llu", platform->slot_ns);
	char *housekeeping AUTO_FREE =
		format_text("%u %u", platform->housekeeping_budget, platform->housekeeping_period);
	struct cpus cores = platform->cores;
	char *list AUTO_FREE = NULL;

	if (control_check_module(error) || choose_cores(&cores, error))
		return -1;
	list = cpus_text(&cores);
	if (set(SSM_SYSFS "slot_ns", slot, error) || set(SSM_SYSFS "cores", list, error) ||
	    set(SSM_SYSFS "housekeeping", housekeeping, error))
		return -1;
	return set(SSM_SYSFS "state", "running", error);
}

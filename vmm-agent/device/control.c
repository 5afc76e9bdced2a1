// SPDX-License-Identifier: GPL-2.0-only
#include "device/control.h"

#include <errno.h>
#include <sched.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "model/set_apart.h"

#define STOCK_MODULE "/sys/module/tt_stock"

bool control_is_stock_kernel(void)
{
	return sched_get_priority_max(SCHED_TT) < 0;
}

const char *control_dispatcher(void)
{
	return control_is_stock_kernel() ? "stock" : "SCHED_TT";
}

void control_suit_config(struct config *config)
{
	if (control_is_stock_kernel())
		config_suit_stock_kernel(config->document, &config->platform);
}

int control_check_kernel(struct error *error)
{
	struct utsname system = { 0 };

	if (!control_is_stock_kernel() || !access(STOCK_MODULE, F_OK))
		return 0;
	uname(&system);
	return failed(
		error,
		"this kernel (%s) has no SCHED_TT, and the ssm module is not loaded in its place; install tt-vm-dkms and this kernel's headers, and run 'modprobe ssm'",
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

static int set(const char *name, const char *value, struct error *error)
{
	char *path AUTO_FREE = format_text(SSM_SYSFS "%s", name);
	int cause;

	if (!write_file(path, value))
		return 0;
	cause = errno;
	if (cause == EACCES)
		return failed(error, "cannot write to %s: permission denied; run tt-vmd as root",
			      path);
	if (cause == ETIME)
		return invalid(
			error,
			"the kernel has no high-resolution timers; boot it without highres=off");
	if (cause == EBUSY && control_is_running())
		return failed(error, "somebody else has just started the schedule; restart tt-vmd");
	if (cause == EBUSY)
		return failed(error, "the host is going to sleep; restart tt-vmd when it is awake");
	return failed_by(error, cause, "cannot write '%s' to %s", value, path);
}

static int set_number(const char *name, u64 value, struct error *error)
{
	char *text AUTO_FREE = format_text("%llu", value);

	return set(name, text, error);
}

static int set_early(const struct timebase *timebase, struct error *error)
{
	if (!timebase->early_auto)
		return set_number("early_ns", timebase->early_ns, error);
	return set("early_ns", "auto", error);
}

/* An older module has no such setting, and charges nothing. */
static int set_dispatch(u64 dispatch_ns, struct error *error)
{
	return access(SSM_SYSFS "dispatch_ns", F_OK) ?
		       0 :
		       set_number("dispatch_ns", dispatch_ns, error);
}

int control_default_cores(struct cpus *cores, struct error *error)
{
	if (!cpus_count(cores) && !set_apart_choose_cores(cores))
		return invalid(
			error,
			"there are no TT cores: run 'tt-vm doctor' to set some apart, or set 'cores' in the host's config");
	return 0;
}

static int choose_cores(struct cpus *cores, bool may_take_all, struct error *error)
{
	struct cpus online = cpus_from_file("/sys/devices/system/cpu/online"), others;

	if (control_default_cores(cores, error))
		return -1;
	others = cpus_without(cores, &online);
	if (cpus_count(&others))
		return invalid(error, "cores: CPU %u is not online", cpus_next(&others, 0));
	others = cpus_without(&online, cores);
	if (!cpus_count(&others) && !may_take_all)
		return invalid(
			error,
			"cores: at least one CPU must be left for the rest of Linux, unless 'manager' is 'local' and there is housekeeping");
	return 0;
}

int control_check_timebase(const struct timebase *timebase, struct error *error)
{
	u64 now_ns = clock_ns(CLOCK_TAI);

	if (!timebase->tai || timebase->base_time_ns <= now_ns)
		return 0;
	return invalid(
		error,
		"tai: base_time_ns: %llu is %s ahead of CLOCK_TAI; set the clock, or take whole cycles off it",
		timebase->base_time_ns, time_text(timebase->base_time_ns - now_ns).text);
}

int control_check_settings(const struct timebase *timebase, struct platform *platform,
			   struct error *error)
{
	if (timebase->early_auto && control_is_stock_kernel())
		return invalid(
			error,
			"early: \"auto\" needs a kernel with SCHED_TT; give a time instead, such as the one that 'tt-vm measure' prints");
	return control_check_timebase(timebase, error) ?:
							 choose_cores(&platform->cores,
								      timebase->local && platform->housekeeping_budget, error);
}

bool control_can_add_cores(const struct cpus *all_cores)
{
	struct cpus online = cpus_from_file(CPU_FOLDER "online"),
		    left = cpus_without(&online, all_cores);

	return cpus_count(&left) && !access(SSM_SYSFS "add_core", F_OK);
}

int control_add_core(u32 cpu, struct error *error)
{
	return set_number("add_core", cpu, error);
}

int control_start(const struct platform *platform, const struct timebase *timebase,
		  struct error *error)
{
	char *housekeeping AUTO_FREE =
		format_text("%u %u", platform->housekeeping_budget, platform->housekeeping_period);
	struct platform checked = *platform;
	char *list AUTO_FREE = NULL;

	if (control_check_module(error) || control_check_settings(timebase, &checked, error))
		return -1;
	list = cpus_text(&checked.cores);
	if (set_number("slot_ns", platform->slot_ns, error) || set("cores", list, error) ||
	    set("housekeeping", housekeeping, error) ||
	    set("manager", timebase->local ? "local" : "central", error) ||
	    set_early(timebase, error) || set_dispatch(platform->dispatch_ns, error) ||
	    set("clock", timebase->tai ? "tai" : "monotonic", error) ||
	    set_number("base_time_ns", timebase->base_time_ns, error))
		return -1;
	return control_start_again(error);
}

int control_start_again(struct error *error)
{
	return set("state", "running", error);
}

int control_stop(struct error *error)
{
	return set("state", "stopped", error);
}

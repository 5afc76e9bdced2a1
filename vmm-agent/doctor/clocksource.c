// SPDX-License-Identifier: GPL-2.0-only
/* Is the clock quick to read, and does Linux interrupt the TT cores to check it? */
#include <string.h>

#include "base/file.h"
#include "doctor/checks.h"

#define CLOCKSOURCE "/sys/devices/system/clocksource/clocksource0/"
#ifdef __aarch64__
#define CPU_COUNTER "arch_sys_counter"
#else
#define CPU_COUNTER "tsc"
#endif
#define MOST_TRUSTED_PACKAGES 4

static u32 count_packages(void)
{
	struct cpus online = cpus_from_file(CPU_FOLDER "online");
	u32 count = 0;

	for_each_cpu(cpu, &online) {
		char *path AUTO_FREE =
			format_text(CPU_FOLDER "cpu%u/topology/package_cpus_list", cpu);
		struct cpus package = cpus_from_file(path);

		count += cpus_next(&package, 0) == cpu;
	}
	return count;
}

/* Linux does not show it, so this follows check_system_tsc_reliable() and tsc_init(). */
bool tsc_watchdog_runs(const struct boot_options *boot)
{
	char *source AUTO_FREE = read_file(CLOCKSOURCE "current_clocksource");

	if (!source || strcmp(source, "tsc") != 0 || boot->tsc_nowatchdog)
		return false;
	if (boot->tsc_as_watchdog)
		return true;
	if (boot->tsc_reliable || cpu_has_flag("tsc_reliable"))
		return false;
	return !cpu_has_flag("constant_tsc") || !cpu_has_flag("nonstop_tsc") ||
	       !cpu_has_flag("tsc_adjust") || count_packages() > MOST_TRUSTED_PACKAGES;
}

static bool counter_is_available(void)
{
	char *sources AUTO_FREE = read_file(CLOCKSOURCE "available_clocksource");

	for (char *rest = sources; rest;) {
		if (!strcmp(strsep(&rest, " "), CPU_COUNTER))
			return true;
	}
	return false;
}

void check_clocksource(struct examination *exam)
{
	char *source AUTO_FREE = read_file(CLOCKSOURCE "current_clocksource");

	if (!source)
		return;
	/* Linux or the administrator may have had a reason, so --fix leaves this alone. */
	if (strcmp(source, CPU_COUNTER) != 0)
		warning(exam, "clocksource",
			counter_is_available() ?
				"echo " CPU_COUNTER " >" CLOCKSOURCE
				"current_clocksource  # and take any clocksource= off the kernel's command line" :
				"dmesg | grep -i -e clocksource -e tsc  # it says why; newer firmware may help",
			"Linux reads the time from %s instead of the CPU's own counter (" CPU_COUNTER
			"), which can make each switch between VMs slower",
			source);
	else if (exam->has_others && tsc_watchdog_runs(&exam->boot))
		boot_warning(
			exam, "clocksource",
			"Linux's watchdog checks the TSC on each CPU in turn, and so interrupts the TT cores; tsc=nowatchdog stops that");
	else
		all_well(exam, "clocksource", "Linux reads the time from the CPU's own counter");
}

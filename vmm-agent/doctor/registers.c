// SPDX-License-Identifier: GPL-2.0-only
/* Can any user read files in /sys that ask a TT core for a register, with an interrupt? */
#include <glob.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "doctor/checks.h"

#define CPU_FILES "{power/energy_perf_bias,cpufreq/energy_performance_preference,acpi_cppc/*}"
/* The number after hwmon can change at a boot, so the fix has this wildcard too. */
#define SENSORS "/sys/devices/platform/coretemp.%u/hwmon/hwmon*/temp%u_"
#define PACKAGE_SENSOR 1
#define FIRST_CORE_SENSOR 2

static bool is_public(const char *path)
{
	struct stat status;

	return !stat(path, &status) && (status.st_mode & S_IROTH);
}

static void append_cpu_files(char **files, u32 cpu)
{
	char *pattern AUTO_FREE = format_text(CPU_FOLDER "cpu%u/" CPU_FILES, cpu);
	glob_t found CLEANUP(globfree) = { 0 };

	glob(pattern, GLOB_BRACE, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		if (is_public(found.gl_pathv[i]))
			append_text(files, " %s", found.gl_pathv[i]);
	}
}

static void append_sensor(char **files, u32 device, u32 sensor)
{
	static const char *const readings[] = { "input", "max", "crit", "crit_alarm" };

	for (size_t i = 0; i < ARRAY_SIZE(readings); i++) {
		char *word AUTO_FREE = format_text(" " SENSORS "%s", device, sensor, readings[i]);
		glob_t found CLEANUP(globfree) = { 0 };

		if (!glob(word + 1, 0, NULL, &found) && is_public(found.gl_pathv[0]) &&
		    !strstr(*files, word))
			append_text(files, "%s", word);
	}
}

static u32 topology_number(u32 cpu, const char *name)
{
	char *path AUTO_FREE = format_text(CPU_FOLDER "cpu%u/topology/%s", cpu, name);

	return (u32)read_number(path);
}

static struct cpus cpus_in_die_of(u32 cpu)
{
	char *path AUTO_FREE = format_text(CPU_FOLDER "cpu%u/topology/die_cpus_list", cpu);

	return cpus_from_file(path);
}

/* coretemp has a device for each die, in the order of their first CPUs. */
static void append_temperatures(char **files, const struct cpus *cores)
{
	struct cpus online = cpus_from_file(CPU_FOLDER "online");
	struct cpus tickless = cpus_from_file(CPU_FOLDER "nohz_full");
	u32 device = 0;

	for_each_cpu(first, &online) {
		struct cpus die = cpus_in_die_of(first), ours, asked;

		if (cpus_next(&die, 0) != first)
			continue;
		ours = cpus_in_both(&die, cores);
		for_each_cpu(cpu, &ours)
			append_sensor(files, device,
				      FIRST_CORE_SENSOR + topology_number(cpu, "core_id"));
		/* It asks the first CPU that has a tick for the temperature of the whole. */
		asked = cpus_without(&die, &tickless);
		if (cpus_has(cores, cpus_next(cpus_count(&asked) ? &asked : &die, 0)))
			append_sensor(files, device, PACKAGE_SENSOR);
		device++;
	}
}

void check_registers(struct examination *exam)
{
	char *files AUTO_FREE = copy_text(""), *fix AUTO_FREE = NULL, *undo AUTO_FREE = NULL;

	for_each_cpu(cpu, &exam->cores)
		append_cpu_files(&files, cpu);
	append_temperatures(&files, &exam->cores);
	if (!*files) {
		all_well(
			exam, "CPU registers",
			"no unprivileged user can interrupt a TT core by reading its registers through /sys");
		return;
	}
	/* At a boot, udev may not have loaded the driver yet. */
	fix = format_text("%schmod -f o-r%s",
			  strstr(files, "coretemp") ? "modprobe -q coretemp || :; " : "", files);
	undo = format_text("chmod o+r%s", files);
	warning(exam, "CPU registers", fix,
		"any user may interrupt a TT core by reading its registers or its temperature through /sys");
	make_fixable(exam, REPEAT_AT_BOOT, undo);
}

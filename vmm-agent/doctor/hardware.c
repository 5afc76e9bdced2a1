// SPDX-License-Identifier: GPL-2.0-only
/* Is a slot always worth the same? */
#include <ctype.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "device/control.h"
#include "doctor/checks.h"
#include "model/numa.h"

#define SLOWEST_WAKE_UP_US 10
#define MAX_IDLE_STATES 16
#define RESCTRL "/sys/fs/resctrl"

static char *cpu_file(u32 cpu, const char *name)
{
	char *path AUTO_FREE = format_text(CPU_FOLDER "cpu%u/%s", cpu, name);

	return read_file(path);
}

static bool has_sibling(u32 cpu)
{
	char *list AUTO_FREE = cpu_file(cpu, "topology/thread_siblings_list");

	return list && strpbrk(list, ",-");
}

static bool changes_speed(u32 cpu)
{
	char *governor AUTO_FREE = cpu_file(cpu, "cpufreq/scaling_governor");

	return governor && strcmp(governor, "performance") != 0;
}

static u64 idle_state_number(u32 cpu, int state, const char *name)
{
	char *path AUTO_FREE = format_text(CPU_FOLDER "cpu%u/cpuidle/state%d/%s", cpu, state, name);

	return read_number(path);
}

static bool sleeps_deeply(u32 cpu)
{
	char *path AUTO_FREE = format_text(CPU_FOLDER "cpu%u/power/pm_qos_resume_latency_us", cpu);
	char *text AUTO_FREE = read_file(path);
	/* "n/a" allows no delay at all, and 0 any. */
	u64 limit_us = text && !strcmp(text, "n/a") ? 0 : read_number(path) ?: SSM_NEVER;

	for (int state = 0; state < MAX_IDLE_STATES; state++) {
		u64 latency_us = idle_state_number(cpu, state, "latency");

		if (latency_us > SLOWEST_WAKE_UP_US && latency_us <= limit_us &&
		    !idle_state_number(cpu, state, "disable"))
			return true;
	}
	return false;
}

static const struct hardware_check {
	const char *name;
	bool (*is_faulty)(u32 cpu);
	const char *file; /* of each CPU, to which @value is written */
	const char *value;
	const char *fault;
	const char *well;
} checks[] = {
	{ "SMT", has_sibling, NULL, NULL,
	  "a sibling hardware thread shares the physical core, and so slows down",
	  "no TT core has a sibling" },
	{ "governor", changes_speed, "cpufreq/scaling_governor", "performance",
	  "the frequency changes with the load on", "no TT core changes its frequency" },
	{ "C-states", sleeps_deeply, "power/pm_qos_resume_latency_us", "10",
	  "waking up can take more than 10us on", "the TT cores wake up within 10us" },
};

static void warn_of_settings(struct examination *exam, const struct hardware_check *check,
			     const char *list)
{
	char *fix AUTO_FREE = format_text("for cpu in%s; do echo %s >" CPU_FOLDER
					  "cpu$cpu/%s; done",
					  list, check->value, check->file);
	char *undo AUTO_FREE = copy_text("");

	for_each_cpu(cpu, &exam->cores) {
		char *path AUTO_FREE = format_text(CPU_FOLDER "cpu%u/%s", cpu, check->file);

		if (check->is_faulty(cpu))
			append_restoring(&undo, path);
	}
	warning(exam, check->name, fix, "%s CPU%s", check->fault, list);
	make_fixable(exam, REPEAT_AT_BOOT, undo);
}

/* Of each physical core, only the first CPU stays online. */
static bool loses_a_core_without_smt(const struct examination *exam)
{
	for_each_cpu(cpu, &exam->cores) {
		char *list AUTO_FREE = cpu_file(cpu, "topology/thread_siblings_list");

		if (list && strtoul(list, NULL, 10) != cpu)
			return true;
	}
	return false;
}

/* While a schedule runs no TT core can go offline, and on a stock kernel no CPU at all. */
static void warn_of_siblings(struct examination *exam, const struct hardware_check *check,
			     const char *list)
{
	bool loses = loses_a_core_without_smt(exam);
	bool stops = control_is_running() && (loses || control_is_stock_kernel());
	char *fix AUTO_FREE = format_text(
		"%secho off >" CPU_FOLDER "smt/control%s  # %s%sboot with nosmt to keep it off",
		stops ? "systemctl stop tt-vmd; rmmod ssm; " : "",
		stops && !loses ? "; systemctl start tt-vmd" : "",
		stops ? "VMs lose their slots meanwhile; " : "",
		loses ? "then put 'cores' that are still online in the config, and start tt-vmd; " :
			"");

	warning(exam, check->name, fix, "%s CPU%s", check->fault, list);
}

static void run_check(struct examination *exam, const struct hardware_check *check)
{
	char *list AUTO_FREE = copy_text("");

	for_each_cpu(cpu, &exam->cores) {
		if (check->is_faulty(cpu))
			append_text(&list, " %u", cpu);
	}
	if (!*list)
		all_well(exam, check->name, "%s", check->well);
	else if (check->file)
		warn_of_settings(exam, check, list);
	else
		warn_of_siblings(exam, check, list);
}

static void check_numa(struct examination *exam)
{
	struct cpus nodes = numa_nodes(), without = { 0 };
	char *list AUTO_FREE = NULL;

	for_each_cpu(node, &nodes) {
		struct cpus one = { 0 }, its;

		cpus_add(&one, node);
		its = numa_cpus_of(&one);
		if (!cpus_overlap(&its, &exam->cores))
			cpus_add(&without, node);
	}
	list = cpus_text(&without);
	if (cpus_count(&nodes) < 2)
		all_well(exam, "NUMA", "all memory is equally near to the TT cores");
	else if (cpus_count(&without))
		all_well(
			exam, "NUMA",
			"node %s has no TT core, so keep each admitted VM's memory off it with <numatune>",
			list);
	else
		all_well(exam, "NUMA",
			 "each node has a TT core; <numatune> puts a VM's vCPUs beside its memory");
}

bool cpu_has_flag(const char *flag)
{
	char *info AUTO_FREE = read_file("/proc/cpuinfo"),
		   *word AUTO_FREE = format_text(" %s", flag);
	size_t length = strlen(word);

	for (char *at = info ? strstr(info, word) : NULL; at; at = strstr(at + length, word)) {
		if (!isgraph((unsigned char)at[length]))
			return true;
	}
	return false;
}

/* Their lack is no fault that could be mended, so it is only said. */
static void check_partitioning(struct examination *exam, const char *element, const char *flag,
			       const char *resource, const char *what)
{
	char *pattern AUTO_FREE = format_text(RESCTRL "/info/%s*", resource);
	glob_t found;
	bool mounted = !glob(pattern, 0, NULL, &found);

	globfree(&found);
	if (mounted)
		all_well(exam, element, "<%s> can give a VM its own share of %s", element, what);
	else if (cpu_has_flag(flag) && !access(RESCTRL, F_OK))
		warning(exam, element, "mount -t resctrl none " RESCTRL,
			"the CPU can divide %s among VMs, but libvirt's <%s> needs resctrl mounted",
			what, element);
	else
		all_well(
			exam, element,
			"this host cannot divide %s with <%s>, so allow for the neighbours' use of it in each budget",
			what, element);
}

void check_hardware(struct examination *exam)
{
	for (size_t i = 0; i < ARRAY_SIZE(checks); i++)
		run_check(exam, &checks[i]);
	check_numa(exam);
	check_partitioning(exam, "cachetune", "cat_l3", "L3", "the cache");
	check_partitioning(exam, "memorytune", "mba", "MB", "the memory bandwidth");
}

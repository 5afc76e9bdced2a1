// SPDX-License-Identifier: GPL-2.0-only
#include "doctor/doctor.h"

#include <stdlib.h>

#include "api/client.h"
#include "base/file.h"
#include "device/control.h"
#include "device/device.h"
#include "doctor/checks.h"
#include "doctor/grub.h"
#include "doctor/shell.h"
#include "model/set_apart.h"

/* Returns where they come from. */
static const char *choose_cores(const struct config *config, const struct cpus *online,
				struct cpus *cores)
{
	u32 left_to_linux = cpus_count(online) / 2;
	const char *way;

	if (cpus_count(cores))
		return "--cores";
	*cores = cpus_from_file(SSM_SYSFS "cores");
	if (control_is_running())
		return "the running schedule";
	*cores = config->platform.cores;
	if (cpus_count(cores))
		return "the config";
	way = set_apart_choose_cores(cores);
	if (way)
		return way;
	for_each_cpu(cpu, online) {
		if (left_to_linux)
			left_to_linux--;
		else
			cpus_add(cores, cpu);
	}
	return "a suggestion; choose others with --cores";
}

static void find_housekeeping(const struct config *config, struct examination *exam)
{
	char *running AUTO_FREE = control_is_running() ? read_file(SSM_SYSFS "housekeeping") : NULL;
	char *rest;

	exam->housekeeping_budget = running ? (u32)strtoul(running, &rest, 10) :
					      config->platform.housekeeping_budget;
	exam->housekeeping_period = running ? (u32)strtoul(rest, NULL, 10) :
					      config->platform.housekeeping_period;
}

static void add_threads(json_object *tids, json_object *tasks)
{
	json_object *task;

	json_for_each(task, tasks)
		json_object_array_add(tids, json_object_new_int64(json_int(task, "tid")));
}

/* The module knows. Whoever may not open its device asks through the agent. */
static json_object *find_bound_threads(json_object *listing)
{
	struct schedule schedule CLEANUP(schedule_release) = { 0 };
	json_object *tids = json_object_new_array(), *vm;
	struct error error;

	if (!schedule_read(&schedule, &error)) {
		for_each_admitted(task, &schedule)
			json_object_array_add(tids, json_object_new_int(task->info->binding.tid));
	} else {
		add_threads(tids, json_get(listing, "tasks"));
		json_for_each(vm, json_get(listing, "vms")) {
			add_threads(tids, json_get(vm, "vcpus"));
			add_threads(tids, json_get(vm, "io"));
		}
	}
	return tids;
}

static json_object *ask_for_listing(void)
{
	json_object *listing = NULL;
	struct error ignored;

	return api_call("list", NULL, &listing, &ignored) ? NULL : listing;
}

/* The daemons come before the interrupts, or they would move those back after the fix. */
static void check_setting_apart(struct examination *exam)
{
	check_isolation(exam);
	check_tuning_daemons(exam);
	check_interrupts(exam);
	check_kernel_work(exam);
	check_strays(exam);
	check_fence(exam);
	check_perf(exam);
	check_registers(exam);
}

int doctor_examine(const struct cpus *cores, json_object *report, struct error *error)
{
	struct cpus online = cpus_from_file(CPU_FOLDER "online"), others;
	struct config config CLEANUP(config_release) = { 0 };
	struct examination exam = { .cores = *cores };
	char *line AUTO_FREE = NULL;
	struct error fault;
	bool faulty = config_load(NULL, &config, &fault);

	control_suit_config(&config);
	json_put_string(report, "dispatcher", control_dispatcher());
	json_put_string(report, "cores_from", choose_cores(&config, &online, &exam.cores));
	others = cpus_without(&exam.cores, &online);
	if (cpus_count(&others))
		return invalid(error, "the TT cores, from %s: CPU %u is not online",
			       json_string(report, "cores_from"), cpus_next(&others, 0));
	others = cpus_without(&online, &exam.cores);
	exam.has_others = cpus_count(&others);
	exam.core_list = cpus_text(&exam.cores);
	exam.other_list = cpus_text(&others);
	exam.refuge = cpus_for_housekeeping(&exam.cores);
	if (!cpus_count(&exam.refuge))
		exam.refuge = others;
	exam.refuge_list = cpus_text(&exam.refuge);
	exam.slot_ns = control_is_running() ? read_number(SSM_SYSFS "slot_ns") :
					      config.platform.slot_ns;
	find_housekeeping(&config, &exam);
	exam.listing = ask_for_listing();
	exam.bound_threads = find_bound_threads(exam.listing);
	exam.boot = boot_options_of_this_boot();
	line = grub_options(&exam.cores, tsc_watchdog_runs(&exam.boot));
	exam.boot_fix = grub_fix(line);
	exam.has_grub = shell_finds(GRUB_UPDATE);
	cpus_put(report, "cores", &exam.cores);
	json_put_string(report, "command_line", exam.has_others ? line : "");
	exam.findings = json_put_array(report, "findings");

	if (faulty)
		problem(&exam, "config", "editor " DEFAULT_CONFIG_PATH, "%s", fault.message);
	check_software(&exam);
	if (control_is_stock_kernel())
		check_stock_kernel(&exam);
	if (exam.has_others)
		check_setting_apart(&exam);
	else
		warning(&exam, "isolcpus",
			"tt-vm doctor --cores LIST  # with a CPU left out, if there is one",
			"every CPU is a TT core, so none can be kept free of interrupts");
	check_pods(&exam);
	check_vm_states(&exam);
	check_permissions(&exam);
	check_clocksource(&exam);
	check_hardware(&exam);
	free(exam.core_list);
	free(exam.other_list);
	free(exam.refuge_list);
	free(exam.boot_fix);
	json_object_put(exam.listing);
	json_object_put(exam.bound_threads);
	return 0;
}

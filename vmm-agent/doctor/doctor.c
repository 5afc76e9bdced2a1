// SPDX-License-Identifier: GPL-2.0-only
#include "doctor/doctor.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/client.h"
#include "base/file.h"
#include "device/control.h"
#include "device/device.h"
#include "doctor/checks.h"
#include "model/set_apart.h"

void add_finding(struct examination *exam, const char *check, enum level level, const char *fix,
		 const char *format, ...)
{
	static const char *const levels[] = { "ok", "warning", "problem" };
	json_object *finding = json_append_object(exam->findings);
	char message[1024];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	json_put_string(finding, "check", check);
	json_put_string(finding, "level", levels[level]);
	json_put_string(finding, "message", message);
	if (fix)
		json_put_string(finding, "fix", fix);
}

json_object *latest_finding(const struct examination *exam)
{
	return json_object_array_get_idx(exam->findings, json_length(exam->findings) - 1);
}

void make_fixable(struct examination *exam, enum lasting lasting, const char *undo)
{
	json_put_string(latest_finding(exam), "undo", undo);
	if (lasting == REPEAT_AT_BOOT)
		json_put_bool(latest_finding(exam), "repeat_at_boot", true);
}

void append_restoring(char **undo, const char *path)
{
	char *value AUTO_FREE = read_file(path), *before AUTO_FREE = NULL;

	if (!value || !*value || value[strspn(value, "abcdefghijklmnopqrstuvwxyz0123456789_/,-")])
		return;
	before = *undo;
	*undo = format_text("%s%secho %s >%s", before, *before ? "; " : "", value, path);
}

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
static json_object *find_bound_threads(void)
{
	struct schedule schedule CLEANUP(schedule_release) = { 0 };
	json_object *tids = json_object_new_array(), *listing AUTO_JSON = NULL, *vm;
	struct error error;

	if (!schedule_read(&schedule, &error)) {
		for_each_admitted(task, &schedule)
			json_object_array_add(tids, json_object_new_int(task->info->binding.tid));
	} else if (!api_call("list", NULL, &listing, &error)) {
		add_threads(tids, json_get(listing, "tasks"));
		json_for_each(vm, json_get(listing, "vms")) {
			add_threads(tids, json_get(vm, "vcpus"));
			add_threads(tids, json_get(vm, "io"));
		}
	}
	return tids;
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
	exam.slot_ns = control_is_running() ? read_number(SSM_SYSFS "slot_ns") :
					      config.platform.slot_ns;
	find_housekeeping(&config, &exam);
	exam.bound_threads = find_bound_threads();
	line = format_text(
		"isolcpus=managed_irq,domain,%s nohz_full=%s rcu_nocbs=%s irqaffinity=%s",
		exam.core_list, exam.core_list, exam.core_list, exam.other_list);
	exam.boot_fix = format_text(
		"mkdir -p /etc/default/grub.d; echo 'GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX %s\"' >" GRUB_FILE
		"; update-grub  # then reboot",
		line);
	cpus_put(report, "cores", &exam.cores);
	json_put_string(report, "command_line", exam.has_others ? line : "");
	exam.findings = json_put_array(report, "findings");

	if (faulty)
		problem(&exam, "config", "editor " DEFAULT_CONFIG_PATH, "%s", fault.message);
	check_software(&exam);
	if (control_is_stock_kernel())
		check_stock_kernel(&exam);
	if (exam.has_others) {
		check_isolation(&exam);
		check_strays(&exam);
		check_users(&exam);
	} else {
		warning(&exam, "isolcpus",
			"tt-vm doctor --cores LIST  # with a CPU left out, if there is one",
			"every CPU is a TT core, so none can be kept free of interrupts");
	}
	check_hardware(&exam);
	free(exam.core_list);
	free(exam.other_list);
	free(exam.boot_fix);
	json_object_put(exam.bound_threads);
	return 0;
}

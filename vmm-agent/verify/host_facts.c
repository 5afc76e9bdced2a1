// SPDX-License-Identifier: GPL-2.0-only
#include "verify/host_facts.h"

#include <string.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>

#include "base/file.h"
#include "base/version.h"
#include "model/cpus.h"
#include "model/duration.h"

#define DMI "/sys/class/dmi/id/"

static void put_file(json_object *facts, const char *key, const char *path)
{
	char *text AUTO_FREE = read_file(path);

	if (text && *text)
		json_put_string(facts, key, text);
}

/* The first CPU's. */
static void put_cpu_info(json_object *facts, const char *key, const char *info, const char *label)
{
	const char *line = info ? strstr(info, label) : NULL;
	const char *colon = line ? strstr(line, ": ") : NULL;
	char *value AUTO_FREE =
		colon ? format_text("%.*s", (int)strcspn(colon + 2, "\n"), colon + 2) : NULL;

	if (value)
		json_put_string(facts, key, value);
}

static void put_hardware(json_object *facts, const struct utsname *system)
{
	char *info AUTO_FREE = read_file("/proc/cpuinfo"), *memory AUTO_FREE = NULL;
	struct sysinfo totals = { 0 };

	put_file(facts, "vendor", DMI "sys_vendor");
	put_file(facts, "product", DMI "product_name");
	put_file(facts, "board", "/sys/firmware/devicetree/base/model");
	put_file(facts, "firmware", DMI "bios_version");
	json_put_string(facts, "architecture", system->machine);
	put_cpu_info(facts, "processor", info, "\nmodel name");
	put_cpu_info(facts, "processor_part", info, "\nCPU part");
	put_cpu_info(facts, "microcode", info, "\nmicrocode");
	put_file(facts, "processors_online", CPU_FOLDER "online");
	put_file(facts, "hyper_threading", CPU_FOLDER "smt/control");
	sysinfo(&totals);
	memory = format_text("%llu MiB", (u64)totals.totalram * totals.mem_unit >> 20);
	json_put_string(facts, "memory", memory);
}

static void put_kernel(json_object *facts, const struct utsname *system)
{
	json_put_string(facts, "release", system->release);
	json_put_string(facts, "build", system->version);
	put_file(facts, "command_line", "/proc/cmdline");
	put_file(facts, "clocksource",
		 "/sys/devices/system/clocksource/clocksource0/current_clocksource");
}

static void put_schedule(json_object *facts, json_object *status)
{
	json_object *housekeeping = json_get(status, "housekeeping");
	u64 slot_ns = (u64)json_int(status, "slot_ns");
	char *share AUTO_FREE = format_text(
		"%s in every %s", time_text((u64)json_int(housekeeping, "budget") * slot_ns).text,
		time_text((u64)json_int(housekeeping, "period") * slot_ns).text);
	char *list AUTO_FREE = NULL;
	struct cpus cores = { 0 };
	struct error none;

	cpus_read(status, "cores", &cores, &none);
	list = cpus_text(&cores);
	json_put_string(facts, "version", TT_VM_VERSION);
	json_put_string(facts, "dispatcher", json_string(status, "dispatcher"));
	json_put_string(facts, "cores", list);
	json_put_string(facts, "slot", time_text(slot_ns).text);
	json_put_string(facts, "dispatch", time_text((u64)json_int(status, "dispatch_ns")).text);
	json_put_string(facts, "housekeeping", json_int(housekeeping, "budget") ? share : "off");
}

void host_facts_put(json_object *report, json_object *status)
{
	struct utsname system;

	uname(&system);
	json_put_string(report, "host", system.nodename);
	put_schedule(json_put_object(report, "schedule"), status);
	put_kernel(json_put_object(report, "kernel"), &system);
	put_hardware(json_put_object(report, "hardware"), &system);
}

// SPDX-License-Identifier: GPL-2.0-only
/* `tt-vm metrics`: the schedule in Prometheus' text format. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "api/client.h"
#include "base/clock.h"
#include "base/text.h"
#include "cli/command.h"
#include "model/rate.h"

#define REQUEST_LINES 100
#define REQUEST_SECONDS 10

enum unit { COUNT, SLOTS, PERIOD, NANOSECONDS };

struct metric {
	const char *name;
	const char *key;
	enum unit unit;
	const char *help;
};

static const struct metric core_metrics[] = {
	{ "slots_given_total", "slots_given", COUNT, "Slots given to tasks." },
	{ "slots_missed_total", "slots_missed", COUNT, "Guaranteed slots that began too late." },
	{ "overruns_total", "overruns", COUNT, "Jobs that used up their budget unfinished." },
	{ "late_decisions_total", "late_decisions", COUNT,
	  "Turns decided only at their boundary." },
};

static const struct metric task_metrics[] = {
	{ "slots_given_total", "slots_given", COUNT, "Slots given to it." },
	{ "slots_missed_total", "slots_missed", COUNT,
	  "Its guaranteed slots that began too late." },
	{ "overruns_total", "overruns", COUNT, "Its jobs that used up their budget unfinished." },
	{ "lost_seconds_total", "lost_ns", NANOSECONDS,
	  "Time in its own slots that went to interrupts and to others." },
	{ "interrupts_total", "interrupts", COUNT, "Interrupts that it took in its own slots." },
	{ "budget_seconds", "budget", SLOTS, "Its budget in each period." },
	{ "period_seconds", "period", PERIOD, "Its period, or 0 for an aperiodic job." },
};

static const struct metric event_metrics[] = {
	{ "worst_response_seconds", "worst_response_ns", NANOSECONDS,
	  "Its longest time from waking to sleeping in the last minute." },
	{ "exhaustions_total", "exhaustions", COUNT,
	  "Times that it was awake with no budget left." },
};

static void start_family(const char *group, const char *name, const char *help)
{
	printf("# HELP tt_vm_%s_%s %s\n# TYPE tt_vm_%s_%s %s\n", group, name, help, group, name,
	       strstr(name, "_total") ? "counter" : "gauge");
}

static void print_label(const char *key, const char *value)
{
	char *printable AUTO_FREE = text_printable(value);

	printf("%s=\"", key);
	for (const char *next = printable; *next; next++)
		printf("%s%c", *next == '"' || *next == '\\' ? "\\" : "", *next);
	fputs("\",", stdout);
}

static void print_vm_labels(json_object *vm)
{
	print_label("vm", json_string(vm, "name"));
	printf("uuid=\"%s\"", json_string(vm, "uuid"));
}

static void print_value(const struct metric *metric, json_object *task, u64 slot_ns)
{
	int64_t value = json_int(task, metric->key);
	json_object *job;

	json_for_each(job, json_get(task, "jobs"))
		value += json_int(job, metric->key);
	if (metric->unit == SLOTS)
		printf("} %.9g\n", (double)value * (double)slot_ns / NS_PER_SECOND);
	else if (metric->unit == PERIOD)
		printf("} %.9g\n", rate_entry_period_ns(task, slot_ns) / NS_PER_SECOND);
	else if (metric->unit == NANOSECONDS)
		printf("} %.9f\n", (double)value / NS_PER_SECOND);
	else
		printf("} %lld\n", (long long)value);
}

static void print_cores(json_object *status)
{
	json_object *loads = json_get(status, "loads"), *core;

	for (size_t i = 0; i < ARRAY_SIZE(core_metrics); i++) {
		start_family("core", core_metrics[i].name, core_metrics[i].help);
		json_for_each(core, loads) {
			printf("tt_vm_core_%s{core=\"%s\"", core_metrics[i].name,
			       json_string(core, "core"));
			print_value(&core_metrics[i], core, 0);
		}
	}
	start_family("core", "spare_ratio", "The share of its slots that no periodic task has.");
	json_for_each(core, loads)
		printf("tt_vm_core_spare_ratio{core=\"%s\"} %.9g\n", json_string(core, "core"),
		       1 - (double)json_int(core, "booked") / (double)json_int(core, "cycle"));
}

static bool applies_to(const struct metric *metric, json_object *task)
{
	for (size_t i = 0; i < ARRAY_SIZE(event_metrics); i++) {
		if (metric == &event_metrics[i])
			return json_has(task, metric->key);
	}
	return true;
}

/* @kind names the family and the label, and @key is the list in each VM. */
static void print_members(const struct metric *metric, json_object *vms, const char *kind,
			  const char *key, u64 slot_ns)
{
	json_object *vm, *task;

	start_family(kind, metric->name, metric->help);
	json_for_each(vm, vms) {
		json_for_each(task, json_get(vm, key)) {
			if (!applies_to(metric, task))
				continue;
			printf("tt_vm_%s_%s{", kind, metric->name);
			print_vm_labels(vm);
			printf(",%s=\"%s\",core=\"%s\"", kind, json_string(task, "id"),
			       json_string(task, "core"));
			print_value(metric, task, slot_ns);
		}
	}
}

static void print_tasks(const struct metric *metric, json_object *tasks, u64 slot_ns)
{
	json_object *task;

	start_family("task", metric->name, metric->help);
	json_for_each(task, tasks) {
		if (!applies_to(metric, task))
			continue;
		printf("tt_vm_task_%s{", metric->name);
		print_label("task", json_string(task, "name"));
		printf("id=\"%s\"", json_string(task, "task_id"));
		print_value(metric, task, slot_ns);
	}
}

static void print_for_all(const struct metric *metric, json_object *list, u64 slot_ns)
{
	print_members(metric, json_get(list, "vms"), "vcpu", "vcpus", slot_ns);
	print_members(metric, json_get(list, "vms"), "io", "io", slot_ns);
	print_tasks(metric, json_get(list, "tasks"), slot_ns);
}

static void print_absent(json_object *vms)
{
	json_object *vm;

	start_family("domain", "absent",
		     "1 if the VM should run or have its room kept, and does not.");
	json_for_each(vm, vms) {
		fputs("tt_vm_domain_absent{", stdout);
		print_vm_labels(vm);
		printf("} %d\n", !strcmp(json_string(vm, "state"), "absent"));
	}
	start_family("domain", "reason_info", "Why the VM is degraded or absent.");
	json_for_each(vm, vms) {
		if (!json_has(vm, "reason"))
			continue;
		fputs("tt_vm_domain_reason_info{", stdout);
		print_label("reason", json_string(vm, "reason"));
		print_vm_labels(vm);
		puts("} 1");
	}
}

static void print_metrics(json_object *status, json_object *list)
{
	u64 slot_ns = (u64)json_int(status, "slot_ns");
	json_object *vms = json_get(list, "vms"), *vm;

	start_family("slot", "length_seconds", "The length of a slot.");
	printf("tt_vm_slot_length_seconds %.9g\n", (double)slot_ns / NS_PER_SECOND);
	start_family("clock", "step_seconds",
		     "How far CLOCK_TAI is ahead of slots anchored to it.");
	printf("tt_vm_clock_step_seconds %.9f\n",
	       (double)json_int(json_get(status, "tai"), "step_ns") / NS_PER_SECOND);
	print_cores(status);
	start_family("domain", "degraded", "1 if the VM does not have what its policy asks for.");
	json_for_each(vm, vms) {
		fputs("tt_vm_domain_degraded{", stdout);
		print_vm_labels(vm);
		printf("} %d\n", !strcmp(json_string(vm, "state"), "degraded"));
	}
	print_absent(vms);
	start_family("autostart", "misfit",
		     "1 if the VMs that start by themselves do not fit together.");
	printf("tt_vm_autostart_misfit %d\n", json_has(list, "warning"));
	for (size_t i = 0; i < ARRAY_SIZE(task_metrics); i++)
		print_for_all(&task_metrics[i], list, slot_ns);
	for (size_t i = 0; i < ARRAY_SIZE(event_metrics); i++)
		print_for_all(&event_metrics[i], list, slot_ns);
}

/* Whatever is asked for, the answer is the same. */
static void skip_request(void)
{
	char line[4096];

	alarm(REQUEST_SECONDS);
	for (int i = 0; i < REQUEST_LINES && fgets(line, sizeof(line), stdin); i++) {
		if (!line[strspn(line, "\r\n")])
			break;
	}
}

int command_metrics(const struct arguments *arguments, struct error *error)
{
	json_object *status AUTO_JSON = NULL, *list AUTO_JSON = NULL;
	bool http = json_flag(arguments->params, "http");
	int result;

	if (arguments->json)
		return invalid(error,
			       "metrics have no JSON form; use 'tt-vm status' and 'tt-vm list'");
	if (http)
		skip_request();
	result = api_call("status", NULL, &status, error) ?: api_call("list", NULL, &list, error);
	if (http)
		printf("HTTP/1.0 %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\r\n",
		       result ? "503 Service Unavailable" : "200 OK");
	if (!result)
		print_metrics(status, list);
	return result;
}

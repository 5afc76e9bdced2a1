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

/* A FLAG is 1 if the trouble is the one that the key names. */
enum unit { COUNT, SLOTS, PERIOD, NANOSECONDS, FLAG, HISTOGRAM };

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
	{ "disturbed", "disturbed", FLAG,
	  "1 if it has lost too much of its time in the last minute." },
	{ "late", "late", FLAG, "1 if it has answered after its deadline in the last minute." },
};

/* Not every task has these. */
static const struct metric optional_metrics[] = {
	{ "short_periods_total", "short_periods", COUNT,
	  "Periods in which it got less than its budget." },
	{ "lateness_seconds", "lateness", HISTOGRAM,
	  "How far a late start, interrupts and others set each of its turns back." },
	{ "late_answers_total", "late_answers", COUNT, "Answers that came after its deadline." },
	{ "response_seconds", "responses", HISTOGRAM, "Its times from waking to sleeping." },
	{ "worst_response_seconds", "worst_response_ns", NANOSECONDS,
	  "Its longest time from waking to sleeping in the last minute." },
	{ "exhaustions_total", "exhaustions", COUNT,
	  "Times that it was awake with no budget left." },
};

static void start_family_of(const char *type, const char *group, const char *name, const char *help)
{
	printf("# HELP tt_vm_%s_%s %s\n# TYPE tt_vm_%s_%s %s\n", group, name, help, group, name,
	       type);
}

static void start_family(const char *group, const char *name, const char *help)
{
	start_family_of(strstr(name, "_total") ? "counter" : "gauge", group, name, help);
}

static void start_task_family(const char *group, const struct metric *metric)
{
	if (metric->unit == HISTOGRAM)
		start_family_of("histogram", group, metric->name, metric->help);
	else
		start_family(group, metric->name, metric->help);
}

static char *label_value(const char *text)
{
	char *printable AUTO_FREE = text_printable(text);
	char *value = allocate(2 * strlen(printable) + 1, 1), *end = value;

	for (const char *next = printable; *next; next++) {
		if (*next == '"' || *next == '\\')
			*end++ = '\\';
		*end++ = *next;
	}
	return value;
}

static char *vm_labels(json_object *vm)
{
	char *name AUTO_FREE = label_value(json_string(vm, "name"));

	return format_text("vm=\"%s\",uuid=\"%s\"", name, json_string(vm, "uuid"));
}

static void print_histogram(const char *family, const char *labels, json_object *histogram)
{
	json_object *counts = json_get(histogram, "counts"), *count;
	double limit = (double)json_int(histogram, "first_bucket_ns") / NS_PER_SECOND;
	long long so_far = 0;

	json_for_each(count, counts) {
		so_far += json_object_get_int64(count);
		if (count_index + 1 < json_length(counts))
			printf("%s_bucket{%s,le=\"%.9g\"} %lld\n", family, labels, limit, so_far);
		limit *= 2;
	}
	printf("%s_bucket{%s,le=\"+Inf\"} %lld\n", family, labels, so_far);
	printf("%s_sum{%s} %.9f\n", family, labels,
	       (double)json_int(histogram, "sum_ns") / NS_PER_SECOND);
	printf("%s_count{%s} %lld\n", family, labels, so_far);
}

static bool has_trouble(json_object *entry, const char *trouble)
{
	return !strcmp(json_string(entry, "trouble"), trouble);
}

static void print_sample(const char *group, const struct metric *metric, const char *labels,
			 json_object *task, u64 slot_ns)
{
	char *family AUTO_FREE = format_text("tt_vm_%s_%s", group, metric->name);
	int64_t value = json_int(task, metric->key);
	json_object *job;

	if (metric->unit == HISTOGRAM) {
		print_histogram(family, labels, json_get(task, metric->key));
		return;
	}
	json_for_each(job, json_get(task, "jobs"))
		value += json_int(job, metric->key);
	printf("%s{%s} ", family, labels);
	if (metric->unit == SLOTS)
		printf("%.9g\n", (double)value * (double)slot_ns / NS_PER_SECOND);
	else if (metric->unit == PERIOD)
		printf("%.9g\n", rate_entry_period_ns(task, slot_ns) / NS_PER_SECOND);
	else if (metric->unit == NANOSECONDS)
		printf("%.9f\n", (double)value / NS_PER_SECOND);
	else if (metric->unit == FLAG)
		printf("%d\n", has_trouble(task, metric->key));
	else
		printf("%lld\n", (long long)value);
}

static void print_cores(json_object *status)
{
	json_object *loads = json_get(status, "loads"), *core;

	for (size_t i = 0; i < ARRAY_SIZE(core_metrics); i++) {
		start_family("core", core_metrics[i].name, core_metrics[i].help);
		json_for_each(core, loads) {
			char *labels AUTO_FREE =
				format_text("core=\"%s\"", json_string(core, "core"));

			print_sample("core", &core_metrics[i], labels, core, 0);
		}
	}
	start_family("core", "spare_ratio", "The share of its slots that no periodic task has.");
	json_for_each(core, loads)
		printf("tt_vm_core_spare_ratio{core=\"%s\"} %.9g\n", json_string(core, "core"),
		       1 - (double)json_int(core, "booked") / (double)json_int(core, "cycle"));
}

static bool applies_to(const struct metric *metric, json_object *task)
{
	for (size_t i = 0; i < ARRAY_SIZE(optional_metrics); i++) {
		if (metric == &optional_metrics[i])
			return json_has(task, metric->key);
	}
	return true;
}

/* @kind names the family and the label, and @key is the list in each VM. */
static void print_members(const struct metric *metric, json_object *vms, const char *kind,
			  const char *key, u64 slot_ns)
{
	json_object *vm, *task;

	start_task_family(kind, metric);
	json_for_each(vm, vms) {
		char *of_vm AUTO_FREE = vm_labels(vm);

		json_for_each(task, json_get(vm, key)) {
			char *labels AUTO_FREE = format_text("%s,%s=\"%s\",core=\"%s\"", of_vm,
							     kind, json_string(task, "id"),
							     json_string(task, "core"));

			if (applies_to(metric, task))
				print_sample(kind, metric, labels, task, slot_ns);
		}
	}
}

static void print_tasks(const struct metric *metric, json_object *tasks, u64 slot_ns)
{
	json_object *task;

	start_task_family("task", metric);
	json_for_each(task, tasks) {
		char *name AUTO_FREE = label_value(json_string(task, "name"));
		char *labels AUTO_FREE =
			format_text("task=\"%s\",id=\"%s\"", name, json_string(task, "task_id"));

		if (applies_to(metric, task))
			print_sample("task", metric, labels, task, slot_ns);
	}
}

static void print_for_all(const struct metric *metric, json_object *list, u64 slot_ns)
{
	print_members(metric, json_get(list, "vms"), "vcpu", "vcpus", slot_ns);
	print_members(metric, json_get(list, "vms"), "io", "io", slot_ns);
	print_tasks(metric, json_get(list, "tasks"), slot_ns);
}

/* 1 for each VM whose @key is the metric's name. */
static void print_vm_flags(json_object *vms, const char *key, const char *name, const char *help)
{
	json_object *vm;

	start_family("domain", name, help);
	json_for_each(vm, vms) {
		char *labels AUTO_FREE = vm_labels(vm);

		printf("tt_vm_domain_%s{%s} %d\n", name, labels,
		       !strcmp(json_string(vm, key), name));
	}
}

static void print_vm_states(json_object *vms)
{
	json_object *vm;

	print_vm_flags(vms, "state", "degraded",
		       "1 if the VM does not have what its policy asks for.");
	print_vm_flags(vms, "state", "absent",
		       "1 if the VM should run or have its room kept, and does not.");
	print_vm_flags(vms, "trouble", "disturbed",
		       "1 if the VM has lost too much of its time in the last minute.");
	print_vm_flags(vms, "trouble", "late",
		       "1 if the VM has answered after its deadline in the last minute.");
	start_family("domain", "reason_info", "Why the VM is degraded or absent.");
	json_for_each(vm, vms) {
		char *reason AUTO_FREE = label_value(json_string(vm, "reason"));
		char *labels AUTO_FREE = vm_labels(vm);

		if (json_has(vm, "reason"))
			printf("tt_vm_domain_reason_info{reason=\"%s\",%s} 1\n", reason, labels);
	}
}

static void print_metrics(json_object *status, json_object *list)
{
	u64 slot_ns = (u64)json_int(status, "slot_ns");

	start_family("slot", "length_seconds", "The length of a slot.");
	printf("tt_vm_slot_length_seconds %.9g\n", (double)slot_ns / NS_PER_SECOND);
	start_family("clock", "step_seconds",
		     "How far CLOCK_TAI is ahead of slots anchored to it.");
	printf("tt_vm_clock_step_seconds %.9f\n",
	       (double)json_int(json_get(status, "tai"), "step_ns") / NS_PER_SECOND);
	print_cores(status);
	print_vm_states(json_get(list, "vms"));
	start_family("autostart", "misfit",
		     "1 if the VMs that start by themselves do not fit together.");
	printf("tt_vm_autostart_misfit %d\n", json_has(list, "warning"));
	for (size_t i = 0; i < ARRAY_SIZE(task_metrics); i++)
		print_for_all(&task_metrics[i], list, slot_ns);
	for (size_t i = 0; i < ARRAY_SIZE(optional_metrics); i++)
		print_for_all(&optional_metrics[i], list, slot_ns);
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
	json_object *params AUTO_JSON = json_object_new_object();
	bool http = json_flag(arguments->params, "http");
	int result;

	if (arguments->json)
		return invalid(error,
			       "metrics have no JSON form; use 'tt-vm status' and 'tt-vm list'");
	if (http)
		skip_request();
	json_put_bool(params, "histograms", true);
	result = api_call("status", NULL, &status, error) ?: api_call("list", params, &list, error);
	if (http)
		printf("HTTP/1.0 %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\r\n",
		       result ? "503 Service Unavailable" : "200 OK");
	if (!result)
		print_metrics(status, list);
	return result;
}

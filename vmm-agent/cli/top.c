// SPDX-License-Identifier: GPL-2.0-only
/* `tt-vm top`: what each VM and task has, and what it uses, second by second. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "api/client.h"
#include "base/clock.h"
#include "base/file.h"
#include "base/process.h"
#include "base/text.h"
#include "cli/output.h"
#include "cli/terminal.h"
#include "model/rate.h"

#define HEADING_LINES 4
#define LONGEST_NAME 30
#define FIRST_TITLES "NAME", "BUDGET", "USED", "MISSED"
#define LAST_TITLES "GIVEN", "OVERRUNS", "STATE", "LOST", "INTERRUPTS"

/* By task ID, the time given to each and the time that its thread ran. */
struct sample {
	u64 time_ns;
	json_object *totals;
};

static void release_sample(struct sample *sample)
{
	json_object_put(sample->totals);
}

static void add_share(json_object *row, const char *key, double share)
{
	double sum = json_object_get_double(json_get(row, key)) + share;
	char *text AUTO_FREE = format_text("%.6f", sum);

	json_object_object_add(row, key, json_object_new_double_s(sum, text));
}

/* 0 if it is not known. A thread's status counts in ticks, which hide a share under 1%. */
static u64 cpu_time_ns(pid_t tid)
{
	char *path AUTO_FREE = format_text("/proc/%d/schedstat", tid);
	char *counts AUTO_FREE = read_file(path);
	u64 exact_ns = counts ? strtoull(counts, NULL, 10) : 0;
	struct thread_status thread;

	if (exact_ns)
		return exact_ns;
	return thread_read_status(tid, &thread) ? thread.cpu_time_ns : 0;
}

static void add_task(json_object *row, json_object *task, u64 slot_ns, const struct sample *before,
		     struct sample *now)
{
	const char *id = json_string(task, "task_id");
	json_object *total = json_put_object(now->totals, id), *job;
	json_object *earlier = json_get(before->totals, id) ?: total;
	double passed = (double)(now->time_ns - before->time_ns);
	double period_ns = rate_entry_period_ns(task, slot_ns);
	int64_t budget = json_int(task, "budget");
	u64 used_ns = cpu_time_ns((pid_t)json_int(task, "tid"));

	json_put_int(total, "tid", json_int(task, "tid"));
	json_put_int(total, "given", json_int(task, "slots_given") * (int64_t)slot_ns);
	json_put_int(total, "used", (int64_t)used_ns);
	json_put_int(total, "lost", json_int(task, "lost_ns"));
	json_put_int(total, "interrupts", json_int(task, "interrupts"));
	if (json_int(earlier, "tid") != json_int(total, "tid") || !used_ns)
		json_put_int(earlier, "used", json_int(total, "used"));
	json_for_each(job, json_get(task, "jobs"))
		budget += json_int(job, "budget");

	add_share(row, "budget", period_ns > 0 ? (double)budget * (double)slot_ns / period_ns : 0);
	add_share(row, "given",
		  (double)(json_int(total, "given") - json_int(earlier, "given")) / passed);
	add_share(row, "used",
		  (double)(json_int(total, "used") - json_int(earlier, "used")) / passed);
	add_share(row, "lost",
		  (double)(json_int(total, "lost") - json_int(earlier, "lost")) / passed);
	json_put_int(row, "interrupts",
		     json_int(row, "interrupts") + json_int(total, "interrupts") -
			     json_int(earlier, "interrupts"));
	json_put_int(row, "slots_missed",
		     json_int(row, "slots_missed") + json_int(task, "slots_missed"));
	json_put_int(row, "missed_ns", json_int(row, "slots_missed") * (int64_t)slot_ns);
	json_put_int(row, "overruns", json_int(row, "overruns") + json_int(task, "overruns"));
	if (!json_has(task, "exhaustions"))
		return;
	json_put_int(row, "exhaustions",
		     json_int(row, "exhaustions") + json_int(task, "exhaustions"));
	json_put_int(row, "response_ns",
		     (int64_t)ssm_max((u64)json_int(row, "response_ns"),
				      (u64)json_int(task, "recent_response_ns")));
}

static json_object *add_row(json_object *rows, json_object *owner, const char *state)
{
	json_object *row = json_append_object(rows);

	json_put_string(row, "name", json_string(owner, "name"));
	json_put_string(row, "state", state);
	if (json_has(owner, "trouble"))
		json_put_string(row, "trouble", json_string(owner, "trouble"));
	return row;
}

/* Fills @view with a row for each VM's vCPUs and each other task, and makes @sample the present. */
static int take_sample(struct sample *sample, json_object *view, struct error *error)
{
	json_object *list AUTO_JSON = NULL, *rows = json_put_array(view, "rows"), *vm, *task;
	struct sample now;
	u64 slot_ns;

	if (api_call("list", NULL, &list, error))
		return -1;
	now = (struct sample){ clock_ns(CLOCK_MONOTONIC), json_object_new_object() };
	slot_ns = (u64)json_int(list, "slot_ns");
	json_put_int(view, "slot_ns", (int64_t)slot_ns);
	json_for_each(vm, json_get(list, "vms")) {
		json_object *row = add_row(rows, vm, json_string(vm, "state"));

		json_for_each(task, json_get(vm, "vcpus"))
			add_task(row, task, slot_ns, sample, &now);
		json_for_each(task, json_get(vm, "io"))
			add_task(add_row(rows, task, json_string(vm, "state")), task, slot_ns,
				 sample, &now);
	}
	json_for_each(task, json_get(list, "tasks"))
		add_task(add_row(rows, task, json_int(task, "tid") ? "scheduled" : "unbound"), task,
			 slot_ns, sample, &now);
	release_sample(sample);
	*sample = now;
	return 0;
}

/* With enough decimals that 20 us in 50 ms is not nothing. */
static void share_cell(struct grid *grid, json_object *row, const char *key)
{
	double percent = 100 * json_object_get_double(json_get(row, key));
	int decimals = 0;

	if (percent >= 0.0005)
		decimals = (percent < 9.95) + (percent < 0.995) + (percent < 0.0095);
	grid_cell(grid, "%.*f%%", decimals, percent);
}

static void time_cell(struct grid *grid, json_object *row, const char *key)
{
	grid_cell(grid, "%s", rounded_time_text((u64)json_int(row, key)).text);
}

static bool has_event_triggered(json_object *rows)
{
	json_object *row;

	json_for_each(row, rows) {
		if (json_has(row, "response_ns"))
			return true;
	}
	return false;
}

static void response_cells(struct grid *grid, json_object *row)
{
	if (json_has(row, "response_ns")) {
		time_cell(grid, row, "response_ns");
		grid_cell(grid, "%lld", (long long)json_int(row, "exhaustions"));
	} else {
		grid_cell(grid, "-");
		grid_cell(grid, "-");
	}
}

static void print_view(json_object *view)
{
	static const char *const titles[] = { FIRST_TITLES, LAST_TITLES, NULL };
	static const char *const event_titles[] = { FIRST_TITLES, "RESPONSE", "RAN OUT",
						    LAST_TITLES, NULL };
	struct terminal terminal = terminal_describe();
	json_object *rows = json_get(view, "rows"), *row;
	size_t room = terminal.interactive ?
			      ssm_max(terminal.height, HEADING_LINES + 1) - HEADING_LINES :
			      SIZE_MAX;
	bool with_events = has_event_triggered(rows);
	struct grid grid = grid_start(with_events ? event_titles : titles);

	if (terminal.interactive) {
		fputs("\033[H\033[J", stdout);
		printf("%.*s\n", (int)terminal.width,
		       "Shares of one core, in the last second. Ctrl-C ends this.");
		grid.width = terminal.width;
	}
	json_for_each(row, rows) {
		if (row_index == room)
			break;
		grid_cell(&grid, "%s", json_string(row, "name"));
		if (terminal.interactive)
			text_shorten(grid.cells[grid.nr_cells - 1],
				     ssm_min(LONGEST_NAME, ssm_max(terminal.width, 30) - 22));
		share_cell(&grid, row, "budget");
		share_cell(&grid, row, "used");
		time_cell(&grid, row, "missed_ns");
		if (with_events)
			response_cells(&grid, row);
		share_cell(&grid, row, "given");
		grid_cell(&grid, "%lld", (long long)json_int(row, "overruns"));
		grid_cell(&grid, "%s",
			  json_string(row, json_has(row, "trouble") ? "trouble" : "state"));
		share_cell(&grid, row, "lost");
		grid_cell(&grid, "%lld", (long long)json_int(row, "interrupts"));
	}
	grid_finish(&grid);
	if (json_length(rows) > room)
		printf("and %zu more\n", json_length(rows) - room);
}

int command_top(const struct arguments *arguments, struct error *error)
{
	struct sample sample CLEANUP(release_sample) = { 0 };
	int64_t count = json_int(arguments->params, "count");

	if (!count)
		count = terminal_describe().interactive ? INT64_MAX : 1;
	for (int64_t shown = -1; shown < count; shown++) {
		json_object *view AUTO_JSON = json_object_new_object();

		if (shown >= 0)
			sleep(1);
		if (take_sample(&sample, view, error))
			return -1;
		if (shown >= 0 && arguments->json)
			puts(json_text(view));
		else if (shown >= 0)
			print_view(view);
		fflush(stdout);
	}
	return 0;
}

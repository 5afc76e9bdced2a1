// SPDX-License-Identifier: GPL-2.0-only
#include "cli/output.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/client.h"
#include "base/clock.h"
#include "base/text.h"
#include "model/rate.h"

#define LONGEST_LINE 2048
/* An exact rate with more characters than this is shown rounded. */
#define WIDEST_RATE 14
#define TASK_COLUMNS "NAME", "VCPU", "TID", "TASK", "CORE", "BUDGET", "PERIOD", "OFFSET", "DEADLINE"

static const char *const plain_titles[] = { TASK_COLUMNS, NULL };
static const char *const counter_titles[] = { TASK_COLUMNS, "SLOTS",	  "MISSED", "OVERRUNS",
					      "LOST",	    "INTERRUPTS", NULL };
static const char *const timed_titles[] = { TASK_COLUMNS, "GIVEN",	"MISSED", "OVERRUNS",
					    "LOST",	  "INTERRUPTS", NULL };

static char *PRINTF_LIKE(1, 0) printable(const char *format, va_list arguments)
{
	char text[LONGEST_LINE];

	vsnprintf(text, sizeof(text), format, arguments);
	return text_printable(text);
}

void print_line(const char *format, ...)
{
	char *line AUTO_FREE = NULL;
	va_list arguments;

	va_start(arguments, format);
	line = printable(format, arguments);
	va_end(arguments);
	puts(line);
}

static void print_note(const char *note)
{
	char *text AUTO_FREE = text_printable(note);

	fflush(stdout);
	fprintf(stderr, "tt-vm: note: %s\n", text);
}

void print_notes(const struct notes *notes)
{
	for (size_t i = 0; i < notes->count; i++)
		print_note(notes->each[i]);
}

void print_notes_in(json_object *result)
{
	json_object *note;

	json_for_each(note, json_get(result, "notes"))
		print_note(json_object_get_string(note));
}

struct short_text start_in(json_object *result)
{
	struct start start = { (u64)json_int(result, "start"),
			       (u64)json_int(result, "starts_in_ns") };

	return start_text(start, (u64)json_int(result, "slot_ns"));
}

int call_and_print(const char *method, const struct arguments *arguments,
		   void (*print)(json_object *result), struct error *error)
{
	json_object *result AUTO_JSON = NULL;

	if (api_call(method, arguments->params, &result, error))
		return -1;
	if (arguments->json || !print)
		puts(json_pretty(result));
	else
		print(result);
	print_notes_in(result);
	return 0;
}

void grid_cell(struct grid *grid, const char *format, ...)
{
	va_list arguments;

	grid->cells = grow(grid->cells, grid->nr_cells, sizeof(*grid->cells));
	va_start(arguments, format);
	grid->cells[grid->nr_cells++] = printable(format, arguments);
	va_end(arguments);
}

struct grid grid_start(const char *const *titles)
{
	struct grid grid = { 0 };

	for (; titles[grid.nr_columns]; grid.nr_columns++)
		grid_cell(&grid, "%s", titles[grid.nr_columns]);
	return grid;
}

void grid_finish(struct grid *grid)
{
	size_t *widths AUTO_FREE = allocate(grid->nr_columns, sizeof(*widths));
	size_t shown = 1;

	for (size_t i = 0; i < grid->nr_cells; i++)
		widths[i % grid->nr_columns] =
			ssm_max(widths[i % grid->nr_columns], text_width(grid->cells[i]));
	for (size_t end = widths[0]; shown < grid->nr_columns; shown++) {
		end += 2 + widths[shown];
		if (grid->width && end > grid->width)
			break;
	}
	for (size_t i = 0; i < grid->nr_cells; i++) {
		size_t column = i % grid->nr_columns;

		if (column + 1 == shown)
			puts(grid->cells[i]);
		else if (column < shown)
			printf("%s%*s", grid->cells[i],
			       (int)(widths[column] - text_width(grid->cells[i]) + 2), "");
		free(grid->cells[i]);
	}
	free(grid->cells);
}

struct grid task_grid_start(bool with_counters)
{
	return grid_start(with_counters ? counter_titles : plain_titles);
}

struct grid counter_grid_start(uint64_t slot_ns)
{
	return slots_are_short(slot_ns) ? grid_start(timed_titles) : task_grid_start(true);
}

static void number_cell(struct grid *grid, json_object *object, const char *key)
{
	if (json_get(object, key))
		grid_cell(grid, "%lld", (long long)json_int(object, key));
	else
		grid_cell(grid, "-");
}

void grid_loss_cells(struct grid *grid, json_object *task)
{
	if (json_has(task, "lost_ns"))
		grid_cell(grid, "%.1fms", (double)json_int(task, "lost_ns") / 1e6);
	else
		grid_cell(grid, "-");
	number_cell(grid, task, "interrupts");
}

static void time_cell(struct grid *grid, json_object *object, const char *key, uint64_t slot_ns)
{
	grid_cell(grid, "%s", time_text((u64)json_int(object, key) * slot_ns).text);
}

void grid_slots_cell(struct grid *grid, json_object *object, const char *key, uint64_t slot_ns)
{
	if (slots_are_short(slot_ns) && json_get(object, key))
		time_cell(grid, object, key, slot_ns);
	else
		number_cell(grid, object, key);
}

static void period_cell(struct grid *grid, json_object *task, uint64_t slot_ns)
{
	if (strlen(json_string(task, "rate")) > WIDEST_RATE)
		grid_cell(grid, "%.9gHz", NS_PER_SECOND / rate_entry_period_ns(task, slot_ns));
	else if (json_has(task, "rate"))
		grid_cell(grid, "%s", json_string(task, "rate"));
	else if (json_int(task, "period"))
		time_cell(grid, task, "period", slot_ns);
	else
		grid_cell(grid, "once");
}

static void add_job_row(struct grid *grid, json_object *task, json_object *job, const char *vm,
			bool is_io, uint64_t slot_ns)
{
	grid_cell(grid, "%s", vm ? vm : json_string(task, "name"));
	if (is_io)
		grid_cell(grid, "io%s", json_string(task, "id"));
	else
		number_cell(grid, task, "id");
	number_cell(grid, task, "tid");
	number_cell(grid, task, "task_id");
	number_cell(grid, job, "core");
	grid_cell(grid, "%s%s", time_text((u64)json_int(job, "budget") * slot_ns).text,
		  json_flag(task, "background") ? "+" : "");
	period_cell(grid, task, slot_ns);
	if (json_has(task, "trigger"))
		grid_cell(grid, "event");
	else
		time_cell(grid, job, "offset", slot_ns);
	time_cell(grid, job, "deadline", slot_ns);
	if (grid->nr_columns < ARRAY_SIZE(plain_titles))
		return;
	grid_slots_cell(grid, task, "slots_given", slot_ns);
	grid_slots_cell(grid, task, "slots_missed", slot_ns);
	number_cell(grid, task, "overruns");
	grid_loss_cells(grid, task);
}

static void add_rows(struct grid *grid, json_object *tasks, const char *vm, bool is_io,
		     uint64_t slot_ns)
{
	json_object *task, *job;

	json_for_each(task, tasks) {
		if (!json_has(task, "jobs"))
			add_job_row(grid, task, task, vm, is_io, slot_ns);
		json_for_each(job, json_get(task, "jobs"))
			add_job_row(grid, task, job, vm, is_io, slot_ns);
	}
}

void task_grid_add(struct grid *grid, json_object *tasks, uint64_t slot_ns)
{
	add_rows(grid, tasks, NULL, false, slot_ns);
}

void task_grid_add_vm(struct grid *grid, json_object *vm, uint64_t slot_ns)
{
	add_rows(grid, json_get(vm, "vcpus"), json_string(vm, "name"), false, slot_ns);
	add_rows(grid, json_get(vm, "io"), json_string(vm, "name"), true, slot_ns);
}

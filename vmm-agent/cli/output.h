/* SPDX-License-Identifier: GPL-2.0-only */
/* Results as text. Users' text goes through here, and so cannot steer the terminal. */
#ifndef CLI_OUTPUT_H
#define CLI_OUTPUT_H

#include "cli/command.h"
#include "model/duration.h"

void print_line(const char *format, ...) PRINTF_LIKE(1, 2);
/* To standard error. */
void print_notes(const struct notes *notes);
void print_notes_in(json_object *result);
/* As start_text(), for a result of the agent's. */
struct short_text start_in(json_object *result);

/* Calls the agent, and prints the result as JSON or else with @print. */
int call_and_print(const char *method, const struct arguments *arguments,
		   void (*print)(json_object *result), struct error *error);

/* Cells are added row by row. */
struct grid {
	size_t nr_columns;
	size_t nr_cells;
	char **cells;
	size_t width; /* if not 0, the columns that end beyond it are left out */
};

void grid_cell(struct grid *grid, const char *format, ...) PRINTF_LIKE(2, 3);
/* Two cells: the time that a task has lost within its own slots, and its interrupts. */
void grid_loss_cells(struct grid *grid, json_object *task);
/* A count of slots, which is shown as a time if they are short. */
void grid_slots_cell(struct grid *grid, json_object *object, const char *key, uint64_t slot_ns);
/* Starts a grid with its heading. */
struct grid grid_start(const char *const *titles);
/* Prints it in aligned columns, and frees it. */
void grid_finish(struct grid *grid);

/* A row for each job of each of @tasks, or of each of @vm's vCPUs and I/O threads. */
struct grid task_grid_start(bool with_counters);
/* With counters, whose headings suit the slots. */
struct grid counter_grid_start(uint64_t slot_ns);
void task_grid_add(struct grid *grid, json_object *tasks, uint64_t slot_ns);
void task_grid_add_vm(struct grid *grid, json_object *vm, uint64_t slot_ns);

#endif /* CLI_OUTPUT_H */

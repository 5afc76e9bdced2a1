// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/client.h"
#include "cli/output.h"
#include "model/duration.h"
#include "model/refusal.h"

static void print_trouble(const char *kind, json_object *entry)
{
	if (json_has(entry, "trouble"))
		print_line("%s '%s' is %s: %s.", kind, json_string(entry, "name"),
			   json_string(entry, "trouble"), json_string(entry, "trouble_reason"));
}

static void print_list(json_object *result)
{
	uint64_t slot_ns = (uint64_t)json_int(result, "slot_ns");
	struct grid grid = counter_grid_start(slot_ns);
	json_object *vm, *task;

	json_for_each(vm, json_get(result, "vms"))
		task_grid_add_vm(&grid, vm, slot_ns);
	task_grid_add(&grid, json_get(result, "tasks"), slot_ns);
	grid_finish(&grid);
	json_for_each(vm, json_get(result, "vms")) {
		print_trouble("Domain", vm);
		if (json_has(vm, "reason"))
			print_line("Domain '%s' is %s: %s", json_string(vm, "name"),
				   json_string(vm, "state"), json_string(vm, "reason"));
		else if (json_has(vm, "expires_in_ms"))
			print_line("The slots of '%s' are held for %lld s more.",
				   json_string(vm, "name"),
				   (long long)json_int(vm, "expires_in_ms") / 1000);
		else if (!strcmp(json_string(vm, "state"), "kept"))
			print_line("The slots of '%s' are kept until it runs.",
				   json_string(vm, "name"));
		else if (!strcmp(json_string(vm, "state"), "committed"))
			print_line("The slots of '%s' are held until it starts.",
				   json_string(vm, "name"));
	}
	json_for_each(task, json_get(result, "tasks")) {
		print_trouble("Task", task);
		if (json_has(task, "awaits"))
			print_line("Task '%s' waits for %s.", json_string(task, "name"),
				   json_string(task, "awaits"));
		if (json_has(task, "warning"))
			print_line("Task '%s': %s.", json_string(task, "name"),
				   json_string(task, "warning"));
	}
	if (json_has(result, "warning"))
		print_line("Warning: %s.", json_string(result, "warning"));
}

int command_list(const struct arguments *arguments, struct error *error)
{
	return call_and_print("list", arguments, print_list, error);
}

static void print_clock(json_object *tai)
{
	int64_t step_ns = json_int(tai, "step_ns");

	if (tai)
		print_line("Clock:         CLOCK_TAI, with slot 0 at %lld ns",
			   (long long)json_int(tai, "base_time_ns"));
	if (step_ns)
		print_line(
			"               It has been stepped by %s%s; run 'tt-vm realign' to move the slots with it.",
			step_ns < 0 ? "-" : "", time_text((u64)llabs(step_ns)).text);
}

static void print_losses(json_object *losses)
{
	static const char *const titles[] = { "TASK", "LOST", "INTERRUPTS", NULL };
	json_object *task;
	struct grid grid;

	if (!json_length(losses))
		return;
	puts("\nLost within their own slots, since they were admitted:");
	grid = grid_start(titles);
	json_for_each(task, losses) {
		grid_cell(&grid, "%s", json_string(task, "name"));
		grid_loss_cells(&grid, task);
	}
	grid_finish(&grid);
}

static void print_dispatcher(const char *name)
{
	if (!strcmp(name, "stock"))
		print_line(
			"Dispatcher:    stock kernel; 'tt-vm doctor' says what can still take a VM's time");
	else
		print_line(
			"Dispatcher:    SCHED_TT, which runs a VM in its slots ahead of all other threads");
}

static void print_slots(json_object *result, u64 slot_ns)
{
	json_object *housekeeping = json_get(result, "housekeeping");
	u64 budget = (u64)json_int(housekeeping, "budget");
	u64 period = (u64)json_int(housekeeping, "period");

	if (slots_are_short(slot_ns))
		print_line("Slots:         %s each; a switch between threads counts as %s",
			   json_string(result, "slot"),
			   time_text((u64)json_int(result, "dispatch_ns")).text);
	else
		print_line("Slots:         %s each, now at slot %lld", json_string(result, "slot"),
			   (long long)json_int(result, "current_slot"));
	if (!budget)
		print_line("Housekeeping:  none");
	else if (slots_are_short(slot_ns))
		print_line("Housekeeping:  %s in every %s on each core",
			   time_text(budget * slot_ns).text, time_text(period * slot_ns).text);
	else
		print_line("Housekeeping:  %llu in %llu slots on each core", budget, period);
}

static void add_load_row(struct grid *grid, json_object *load, u64 slot_ns)
{
	long long cycle = json_int(load, "cycle"), booked = json_int(load, "booked");
	double percent = 100.0 * (double)booked / (double)cycle;

	grid_cell(grid, "%lld", (long long)json_int(load, "core"));
	if (cycle_is_known((u64)cycle))
		grid_slots_cell(grid, load, "cycle", slot_ns);
	else
		grid_cell(grid, "-");
	if (cycle_is_known((u64)cycle) && !slots_are_short(slot_ns)) {
		grid_cell(grid, "%lld (%.0f%%)", booked, percent);
		grid_cell(grid, "%lld", cycle - booked);
	} else {
		grid_cell(grid, "%.1f%%", percent);
		grid_cell(grid, "%.1f%%", 100 - percent);
	}
	grid_slots_cell(grid, load, "slots_missed", slot_ns);
	grid_cell(grid, "%lld", (long long)json_int(load, "late_decisions"));
}

static void print_host_status(json_object *result)
{
	static const char *const titles[] = { "CORE",	"CYCLE",	  "BOOKED", "SPARE",
					      "MISSED", "LATE DECISIONS", NULL };
	u64 slot_ns = (u64)json_int(result, "slot_ns");
	struct grid grid = grid_start(titles);
	json_object *load, *task;

	print_slots(result, slot_ns);
	print_dispatcher(json_string(result, "dispatcher"));
	print_line("Manager:       %s", json_string(result, "manager"));
	print_clock(json_get(result, "tai"));
	print_line("Tasks:         %lld", (long long)json_int(result, "nr_tasks"));
	putchar('\n');

	json_for_each(load, json_get(result, "loads"))
		add_load_row(&grid, load, slot_ns);
	grid_finish(&grid);
	print_losses(json_get(result, "losses"));
	if (json_length(json_get(result, "troubles")))
		putchar('\n');
	json_for_each(task, json_get(result, "troubles"))
		print_trouble("Task", task);
}

static void print_vm_status(json_object *result)
{
	struct grid grid;

	print_line("Domain:  %s", json_string(result, "name"));
	print_line("UUID:    %s", json_string(result, "uuid"));
	print_line("State:   %s%s%s", json_string(result, "state"),
		   json_has(result, "trouble") ? ", but " : "", json_string(result, "trouble"));
	if (json_has(result, "trouble"))
		print_line("Trouble: %s", json_string(result, "trouble_reason"));
	if (json_has(result, "reason"))
		print_line("Reason:  %s", json_string(result, "reason"));
	if (!json_length(json_get(result, "vcpus")) && !json_has(result, "io"))
		return;
	putchar('\n');
	grid = counter_grid_start((uint64_t)json_int(result, "slot_ns"));
	task_grid_add_vm(&grid, result, (uint64_t)json_int(result, "slot_ns"));
	grid_finish(&grid);
}

int command_status(const struct arguments *arguments, struct error *error)
{
	if (!arguments->nr_operands)
		return call_and_print("status", arguments, print_host_status, error);
	json_put_string(arguments->params, "domain", arguments->operands[0]);
	return call_and_print("status", arguments, print_vm_status, error);
}

// SPDX-License-Identifier: GPL-2.0-only
#include <string.h>

#include "cli/output.h"
#include "hooks/qemu.h"
#include "model/duration.h"

static void print_reservation(json_object *result)
{
	const char *name = json_string(result, "name");
	struct grid grid;

	if (json_flag(result, "dry_run"))
		print_line("Domain '%s' would be admitted. Nothing has changed.", name);
	else if (json_flag(result, "replace") && !json_flag(result, "changed") &&
		 !json_has(result, "reason"))
		print_line("Domain '%s' has this policy already. Nothing has changed.", name);
	else if (!strcmp(json_string(result, "state"), "kept"))
		print_line("The policy of domain '%s' is saved, and its room is kept.", name);
	else if (!json_flag(result, "live"))
		print_line(
			"The policy of domain '%s' is saved. It is admitted when it next starts.",
			name);
	else if (json_has(result, "reason"))
		print_line("Domain '%s' is admitted, but degraded: %s", name,
			   json_string(result, "reason"));
	else if (json_has(result, "start"))
		print_line("Domain '%s' is admitted, %s%s.", name,
			   slots_are_short((u64)json_int(result, "slot_ns")) ?
				   "and its time begins " :
				   "",
			   start_in(result).text);
	else
		print_line("Domain '%s' has these slots.", name);

	if (!json_length(json_get(result, "vcpus")) && !json_has(result, "io"))
		return;
	grid = task_grid_start(false);
	task_grid_add_vm(&grid, result, (uint64_t)json_int(result, "slot_ns"));
	grid_finish(&grid);
}

static int call_for_domain(const char *method, const struct arguments *arguments,
			   void (*print)(json_object *result), struct error *error)
{
	json_put_string(arguments->params, "domain", arguments->operands[0]);
	return call_and_print(method, arguments, print, error);
}

int command_add(const struct arguments *arguments, struct error *error)
{
	if (require_timing(arguments, error))
		return -1;
	return call_for_domain("add", arguments, print_reservation, error);
}

int command_update(const struct arguments *arguments, struct error *error)
{
	if (!json_has(arguments->params, "policy"))
		return invalid(error, "nothing to change; give an option such as --budget");
	return call_for_domain("update", arguments, print_reservation, error);
}

static void print_removal(json_object *result)
{
	const char *name = json_string(result, "name");

	if (!json_flag(result, "changed"))
		print_line("Domain '%s' has no TT policy.", name);
	else if (json_flag(result, "live"))
		print_line("Domain '%s' runs on as an ordinary VM, and its slots are free.", name);
	else
		print_line("The policy is gone from the definition of domain '%s'.", name);
}

int command_remove(const struct arguments *arguments, struct error *error)
{
	return call_for_domain("remove", arguments, print_removal, error);
}

int command_hook(const struct arguments *arguments, struct error *error)
{
	return qemu_hook(arguments->operands[0], arguments->operands[1], error);
}

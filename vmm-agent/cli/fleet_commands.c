// SPDX-License-Identifier: GPL-2.0-only
/* What a host tells an orchestrator, and how it keeps time with the others. */
#include <stdio.h>
#include <stdlib.h>

#include "cli/output.h"
#include "device/control.h"
#include "hooks/oci.h"
#include "libvirt/nova_specs.h"
#include "model/config.h"
#include "model/refusal.h"

static void spare_slots_cell(struct grid *grid, json_object *core)
{
	if (cycle_is_known((u64)json_int(core, "cycle")))
		grid_cell(grid, "%lld in %lld", (long long)json_int(core, "spare"),
			  (long long)json_int(core, "cycle"));
	else
		grid_cell(grid, "-");
}

static void print_capacity(json_object *result)
{
	const char *titles[5] = { "CORE", "SPARE" }, **next = &titles[2];
	u64 slot_ns = (u64)json_int(result, "slot_ns");
	bool asked = json_has(result, "period");
	json_object *core;
	struct grid grid;

	if (!slots_are_short(slot_ns))
		*next++ = "SLOTS";
	if (asked)
		*next = "LARGEST BUDGET";
	grid = grid_start(titles);
	json_for_each(core, json_get(result, "cores")) {
		grid_cell(&grid, "%lld", (long long)json_int(core, "core"));
		grid_cell(&grid, "%.1f%%", (double)json_int(core, "spare_millicores") / 10);
		if (!slots_are_short(slot_ns))
			spare_slots_cell(&grid, core);
		if (asked)
			grid_cell(&grid, "%s",
				  slots_text((u64)json_int(core, "largest_budget"), slot_ns).text);
	}
	grid_finish(&grid);
}

int command_capacity(const struct arguments *arguments, struct error *error)
{
	if (json_has(arguments->params, "policy") && require_option(arguments, "period", error))
		return -1;
	return call_and_print("capacity", arguments, print_capacity, error);
}

static void print_alignment(json_object *result)
{
	if (json_flag(result, "changed"))
		print_line("The slots have moved by %s, and follow CLOCK_TAI again.",
			   time_text((u64)llabs(json_int(result, "step_ns"))).text);
	else
		print_line("The slots follow CLOCK_TAI already.");
}

int command_realign(const struct arguments *arguments, struct error *error)
{
	return call_and_print("realign", arguments, print_alignment, error);
}

int command_oci_hook(const struct arguments *arguments, struct error *error)
{
	return oci_hook(error);
}

/* Nova reads YAML, of which this JSON is a part. */
int command_provider_config(const struct arguments *arguments, struct error *error)
{
	struct config config CLEANUP(config_release) = { 0 };
	json_object *document AUTO_JSON = json_object_new_object(), *provider, *inventory;
	const struct platform *platform = &config.platform;
	u64 reserved = (u64)json_int(arguments->params, "reserved"), total;
	char *trait AUTO_FREE = NULL;
	struct error unused;

	if (config_load(arguments->nr_operands ? arguments->operands[0] : NULL, &config, error) ||
	    control_default_cores(&config.platform.cores, error))
		return -1;
	/* A machine that runs no schedule may be writing this for any host. */
	if (!control_check_kernel(&unused))
		control_suit_config(&config);
	total = (u64)MILLICORES * cpus_count(&platform->cores);
	if (platform->housekeeping_budget)
		reserved += (total * platform->housekeeping_budget + platform->housekeeping_period -
			     1) /
			    platform->housekeeping_period;
	if (reserved > total)
		return invalid(
			error,
			"--reserved: together with housekeeping, %llu thousandths of a core would be reserved, but the TT cores have only %llu",
			reserved, total);

	json_put_string(json_put_object(document, "meta"), "schema_version", "1.0");
	provider = json_append_object(json_put_array(document, "providers"));
	json_put_string(json_put_object(provider, "identification"), "uuid", "$COMPUTE_NODE");
	inventory = json_append_object(
		json_put_array(json_put_object(provider, "inventories"), "additional"));
	inventory = json_put_object(inventory, NOVA_RESOURCE);
	json_put_int(inventory, "total", (int64_t)total);
	json_put_int(inventory, "reserved", (int64_t)reserved);
	json_put_int(inventory, "allocation_ratio", 1);
	trait = nova_slot_trait(platform->slot_ns);
	json_object_array_add(json_put_array(json_put_object(provider, "traits"), "additional"),
			      json_new_string(trait));
	puts(json_pretty(document));
	return 0;
}

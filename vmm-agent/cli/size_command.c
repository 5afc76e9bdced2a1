// SPDX-License-Identifier: GPL-2.0-only
/* `tt-vm size`: reads the plant, and has it sized. */
#include <stdio.h>

#include "api/client.h"
#include "base/file.h"
#include "base/text.h"
#include "cli/output.h"
#include "cli/size_output.h"
#include "device/control.h"
#include "model/set_apart.h"

/* Without --config, the hosts are like this one. */
static int read_hosts(const struct arguments *arguments, struct plant *plant, struct error *error)
{
	json_object *params = arguments->params, *status AUTO_JSON = NULL;
	const char *path = json_has(params, "config_file") ? json_string(params, "config_file") :
							     NULL;
	struct cpus *cores = &plant->config.platform.cores;
	struct error no_agent;

	if (config_load(path, &plant->config, error))
		return -1;
	if (!path && !api_call("status", NULL, &status, &no_agent) && !cpus_count(cores))
		cpus_read(status, "cores", cores, &no_agent);
	if (!path && !cpus_count(cores))
		set_apart_choose_cores(cores);
	plant->is_stock = json_flag(params, "stock") || (status && control_is_stock_kernel());
	if (plant->is_stock)
		config_suit_stock_kernel(plant->config.document, &plant->config.platform);
	if (json_has(params, "write"))
		placements_release(&plant->config.placements);
	if (cpus_read(json_get(params, "policy"), "cores", cores, error))
		return -1;
	if (cpus_count(cores) > SSM_MAX_CORES)
		return invalid(error,
			       "--cores: the list has %u CPUs, which is above the limit of %u",
			       cpus_count(cores), SSM_MAX_CORES);
	if (json_has(params, "numa") && plant_set_nodes(plant, json_string(params, "numa"), error))
		return located(error, "--numa");
	return path || json_has(params, "numa") ? 0 : plant_set_nodes(plant, NULL, error);
}

static int read_contents(const struct arguments *arguments, struct plant *plant,
			 struct notes *notes, struct error *error)
{
	json_object *dump AUTO_JSON = NULL, *list AUTO_JSON = NULL;

	for (int i = 0; i < arguments->nr_operands; i++) {
		if (plant_add_file(plant, arguments->operands[i], notes, error))
			return -1;
	}
	if (arguments->nr_operands) {
		if (plant_add_kept(plant, error))
			notes_add(notes, "room that the config keeps is not all counted: %s",
				  error->message);
		return 0;
	}
	if (api_call("dump", NULL, &dump, error) || api_call("list", NULL, &list, error)) {
		error_append(error, "; or give the domains' XML files, which needs no agent");
		return -1;
	}
	return plant_add_host(plant, dump, list, notes, error);
}

static int read_numbers(const struct arguments *arguments, u32 *nr_hosts, u32 *nr_spare,
			struct error *error)
{
	*nr_hosts = (u32)json_int(arguments->params, "hosts") ?: 1;
	*nr_spare = (u32)json_int(arguments->params, "spare");
	if (*nr_hosts > MAX_HOSTS)
		return invalid(error, "--hosts: %u is above the limit of %d", *nr_hosts, MAX_HOSTS);
	if (*nr_spare >= *nr_hosts)
		return invalid(error,
			       "--spare: if %u of %u hosts fail, none is left; give more --hosts",
			       *nr_spare, *nr_hosts);
	if (arguments->json && json_flag(arguments->params, "svg"))
		return invalid(error, "give only one of --json and --svg");
	return 0;
}

static int write_config(const struct sizing *sizing, const char *path, struct notes *notes,
			struct error *error)
{
	json_object *config AUTO_JSON = sizing_config(sizing);
	char *text AUTO_FREE = format_text("%s\n", json_pretty(config));

	if (replace_file(path, text, error))
		return -1;
	notes_add(notes,
		  "%s has the config with this placement; make it " DEFAULT_CONFIG_PATH
		  " on each host, and run 'tt-vm reload'",
		  path);
	return 0;
}

int command_size(const struct arguments *arguments, struct error *error)
{
	struct plant plant CLEANUP(plant_release) = { 0 };
	struct sizing sizing CLEANUP(
		sizing_release) = { &plant, .staggers = json_flag(arguments->params, "stagger") };
	const char *path = json_has(arguments->params, "write") ?
				   json_string(arguments->params, "write") :
				   NULL;
	char *verdict AUTO_FREE = NULL, *printable AUTO_FREE = NULL;
	u32 nr_hosts, nr_spare;
	NOTES(notes);

	if (read_numbers(arguments, &nr_hosts, &nr_spare, error) ||
	    read_hosts(arguments, &plant, error) || read_contents(arguments, &plant, &notes, error))
		return -1;
	sizing.nr_hosts = nr_hosts - nr_spare;
	if (sizing_work_out(&sizing, &notes, error) ||
	    (sizing.fits && path && write_config(&sizing, path, &notes, error)))
		return -1;
	if (sizing.staggers && !path)
		notes_add(
			&notes,
			"the hosts use these offsets only once you have written them out with --write");

	verdict = size_verdict(&sizing, nr_spare);
	if (arguments->json)
		print_size_json(&sizing, verdict, &notes);
	else if (!json_flag(arguments->params, "svg"))
		print_size_text(&sizing, verdict);
	else if (sizing.is_placed && print_size_svg(&sizing, error))
		return -1;
	print_notes(&notes);
	if (sizing.fits)
		return 0;
	if (!arguments->json)
		return refused(error, "%s", verdict);
	/* With no message, so that the JSON above stays the only one. */
	printable = text_printable(verdict);
	fprintf(stderr, "tt-vm: refused: %s\n", printable);
	return refused(error, "%s", "");
}

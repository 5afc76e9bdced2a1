// SPDX-License-Identifier: GPL-2.0-only
/* `tt-vm reload`. */
#include "api/client.h"
#include "cli/output.h"

static void print_reload(json_object *result)
{
	long long count = json_int(result, "changed_tasks");
	bool dry_run = json_flag(result, "dry_run");
	char *list AUTO_FREE = NULL;
	struct cpus added = { 0 };
	struct error none;

	cpus_read(result, "added_cores", &added, &none);
	list = cpus_text(&added);
	print_line("%s", dry_run ? "The config can be applied. Nothing has changed." :
				   "The config is in force.");
	if (cpus_count(&added))
		print_line("New TT cores:  %s", list);
	print_line("Changed tasks: %lld", count);
	if (json_int(result, "pause_ns"))
		print_line("Pause:         %s", time_text((u64)json_int(result, "pause_ns")).text);
	else
		print_line("Pause:         none");
}

static void warn_of_a_restart(const struct arguments *arguments)
{
	json_object *params AUTO_JSON = NULL, *result AUTO_JSON = NULL;
	struct error reported_later;
	NOTES(notes);

	json_object_deep_copy(arguments->params, &params, NULL);
	json_put_bool(params, "dry_run", true);
	if (api_call("reload", params, &result, &reported_later) ||
	    !json_flag(result, "restarts") || !json_int(result, "pause_ns"))
		return;
	notes_add(&notes, "restarting the schedule now, which pauses the guarantees for about %s",
		  time_text((u64)json_int(result, "pause_ns")).text);
	print_notes(&notes);
}

int command_reload(const struct arguments *arguments, struct error *error)
{
	if (!json_flag(arguments->params, "dry_run"))
		warn_of_a_restart(arguments);
	return call_and_print("reload", arguments, print_reload, error);
}

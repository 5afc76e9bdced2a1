// SPDX-License-Identifier: GPL-2.0-only
/* `tt-vm recording`: lists the saved recordings, or shows one. */
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/paths.h"
#include "cli/output.h"
#include "flight/flight.h"

#define USUAL_LENGTH_NS (10 * NS_PER_MS)

static void list_recordings(bool as_json)
{
	json_object *result AUTO_JSON = json_object_new_object();
	json_object *names = json_put_array(result, "recordings");
	glob_t found CLEANUP(globfree) = { 0 };

	glob(RECORDING_FOLDER "/*.json", 0, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		char *name = strrchr(found.gl_pathv[i], '/') + 1;

		*strrchr(name, '.') = '\0';
		json_object_array_add(names, json_new_string(name));
		if (!as_json)
			print_line("%s", name);
	}
	if (as_json)
		puts(json_pretty(result));
	else if (!found.gl_pathc)
		fputs("There are no recordings. One is saved when a task misses a turn, is disturbed or is late.\n",
		      stderr);
}

static void print_text(const struct excerpt *excerpt)
{
	static const char *const titles[] = { "TIME", "LENGTH", "WHAT", NULL };
	const struct flight *flight = excerpt->flight;
	struct grid grid = grid_start(titles);

	print_line("Core %u. Times count from %s.", flight->core,
		   flight->has_trouble ? "when the trouble was noticed" : "the end");
	putchar('\n');
	for (size_t i = 0; i < excerpt->count; i++) {
		const struct stretch *stretch = &excerpt->stretches[i];
		char *what AUTO_FREE = stretch_text(stretch);

		grid_cell(&grid, "%s", flight_time_text(flight, stretch->start_ns).text);
		grid_cell(&grid, "%s", rounded_time_text(stretch->end_ns - stretch->start_ns).text);
		grid_cell(&grid, "%s%s", stretch->kind == STRETCH_TURN ? "" : "  ", what);
	}
	grid_finish(&grid);
}

static int show(const struct flight *flight, const struct arguments *arguments, struct error *error)
{
	struct excerpt excerpt CLEANUP(excerpt_release) = { 0 };
	struct duration length = { .amount = USUAL_LENGTH_NS };
	json_object *params = arguments->params;

	if (json_has(params, "for") &&
	    duration_parse(json_string(params, "for"), LONG_DURATION, &length, error))
		return located(error, "--for");
	if (json_has(params, "trace_dat"))
		return flight_write_trace_dat(flight, json_string(params, "trace_dat"), error);
	excerpt_make(flight, length.amount, &excerpt);
	if (arguments->json)
		puts(json_text(flight->document));
	else if (json_flag(params, "svg"))
		excerpt_print_svg(&excerpt);
	else
		print_text(&excerpt);
	return 0;
}

int command_recording(const struct arguments *arguments, struct error *error)
{
	struct flight flight CLEANUP(flight_release) = { 0 };
	json_object *params = arguments->params;
	char *saved AUTO_FREE = NULL;
	const char *name;

	if (arguments->json + json_flag(params, "svg") + json_has(params, "trace_dat") > 1)
		return invalid(error, "give only one of --json, --svg and --trace-dat");
	if (!arguments->nr_operands && json_object_object_length(params))
		return invalid(error, "name a recording; 'tt-vm recording' lists them");
	if (!arguments->nr_operands) {
		list_recordings(arguments->json);
		return 0;
	}
	name = arguments->operands[0];
	saved = format_text(RECORDING_FOLDER "/%s.json", name);
	if (access(saved, F_OK) && access(name, F_OK))
		return invalid(
			error,
			"there is no recording or file '%.200s'; only the latest are kept, and 'tt-vm recording' lists them",
			name);
	return flight_read(access(saved, F_OK) ? name : saved, &flight, error) ?:
		       show(&flight, arguments, error);
}

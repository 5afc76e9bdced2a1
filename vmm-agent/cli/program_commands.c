// SPDX-License-Identifier: GPL-2.0-only
/* Like chrt, these become the command, so its PID, signals and exit status are its own. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/client.h"
#include "base/clock.h"
#include "cli/output.h"
#include "model/duration.h"

static bool is_program(const char *path)
{
	struct stat status;

	return !stat(path, &status) && S_ISREG(status.st_mode) && !access(path, X_OK);
}

/* Before admission, so that a typing error changes nothing. */
static int check_program(const char *name, struct error *error)
{
	char *folders AUTO_FREE = copy_text(getenv("PATH") ? getenv("PATH") : "/bin:/usr/bin");
	char *rest = folders;

	while (rest && !strchr(name, '/')) {
		const char *folder = strsep(&rest, ":");
		char *path AUTO_FREE = format_text("%s/%s", *folder ? folder : ".", name);

		if (is_program(path))
			return 0;
	}
	if (!strchr(name, '/'))
		return invalid(error, "'%.200s' is not found on the PATH", name);
	if (access(name, F_OK))
		return invalid(error, "'%.200s' is not found; check the path", name);
	return is_program(name) ?
		       0 :
		       invalid(error, "'%.200s' is not a program that you may run", name);
}

static void print_tasks(json_object *result)
{
	json_object *tasks AUTO_JSON = json_object_new_array();
	struct grid grid = task_grid_start(false);
	bool once = !json_has(result, "period");

	if (json_flag(result, "dry_run"))
		print_line("It would be admitted. Nothing has changed.");
	else if (json_has(result, "start") && slots_are_short((u64)json_int(result, "slot_ns")))
		print_line("Admitted. Its time begins %s.", start_in(result).text);
	else if (json_has(result, "start"))
		print_line("Admitted. Its time begins at slot %lld.",
			   (long long)json_int(result, "start"));
	else
		print_line("The thread has these slots.");
	json_object_array_add(tasks, json_object_get(result));
	task_grid_add(&grid,
		      once			? json_get(result, "jobs") :
		      json_get(result, "tasks") ?:
						  tasks,
		      (uint64_t)json_int(result, "slot_ns"));
	grid_finish(&grid);
}

/* Standard output is the command's. */
static void print_nothing(json_object *result)
{
}

/* Once admitted, this process stands still until its first slot, however far away that is. */
static void warn_of_a_long_wait(const struct arguments *arguments)
{
	json_object *params AUTO_JSON = NULL, *result AUTO_JSON = NULL;
	struct error reported_later;

	json_object_deep_copy(arguments->params, &params, NULL);
	json_put_bool(params, "dry_run", true);
	if (!api_call("run", params, &result, &reported_later) && json_flag(result, "waits"))
		print_notes_in(result);
}

static int become_program(const char *method, const struct arguments *arguments,
			  struct error *error)
{
	const char *program = arguments->program[0], *slash = strrchr(program, '/');
	bool dry_run = json_flag(arguments->params, "dry_run");

	if (check_program(program, error))
		return -1;
	if (!json_has(arguments->params, "name")) {
		char *name AUTO_FREE =
			format_text("%.64s/%d", slash ? slash + 1 : program, getpid());

		json_put_string(arguments->params, "name", name);
	}
	if (!dry_run && !strcmp(method, "run"))
		warn_of_a_long_wait(arguments);
	if (call_and_print(method, arguments, dry_run ? print_tasks : print_nothing, error))
		return -1;
	if (dry_run)
		return 0;
	execvp(program, arguments->program);
	return failed_by(error, errno, "cannot run '%.200s'", program);
}

int command_run(const struct arguments *arguments, struct error *error)
{
	if (require_timing(arguments, error))
		return -1;
	if (!json_has(arguments->params, "tid"))
		return arguments->program ? become_program("run", arguments, error) :
					    invalid(error, "no command given; see --help");
	if (arguments->program)
		return invalid(error, "give either --pid TID or -- COMMAND");
	json_put_int(arguments->params, "as_of_ns", (int64_t)clock_ns(CLOCK_BOOTTIME));
	return call_and_print("run", arguments, print_tasks, error);
}

int command_submit(const struct arguments *arguments, struct error *error)
{
	json_object *params = arguments->params;
	int nr_targets = json_has(params, "tid") + json_has(params, "domain") +
			 arguments->nr_operands + (arguments->program != NULL);

	if (require_option(arguments, "budget", error) ||
	    require_option(arguments, "deadline", error))
		return -1;
	if (nr_targets != 1)
		return invalid(error, "give exactly one of --pid TID, DOMAIN and -- COMMAND");
	if (arguments->program)
		return become_program("submit", arguments, error);
	if (arguments->nr_operands)
		json_put_string(params, "domain", arguments->operands[0]);
	else
		json_put_int(params, "as_of_ns", (int64_t)clock_ns(CLOCK_BOOTTIME));
	return call_and_print("submit", arguments, print_tasks, error);
}

// SPDX-License-Identifier: GPL-2.0-only
#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "cli/command.h"
#include "model/cpus.h"
#include "model/duration.h"

#define FIRST_OPTION 256

enum type { FLAG, NEGATION, DURATION, CPU_LIST, NUMBER, TEXT };

static const struct setting {
	const char *option;
	const char *key; /* NULL for --json and --help */
	bool in_policy;
	enum type type;
	const char *value;
	const char *help;
} settings[] = {
	{ "budget", "budget", true, DURATION, "D", "time to run; rounds up to whole slots" },
	{ "period", "period", true, DURATION, "D", "how often the budget is given" },
	{ "deadline", "deadline", true, DURATION, "D", "by when, counted from the release" },
	{ "offset", "offset", true, DURATION, "D", "the release, counted from the period's start" },
	{ "trigger", "trigger", true, TEXT, "WORD",
	  "'time', or 'event' to give the budget when it wakes" },
	{ "cores", "cores", true, CPU_LIST, "LIST", "TT cores, such as 2-3,6" },
	{ "gang", "gang", true, FLAG, "", "run all vCPUs in the same slots" },
	{ "no-gang", "gang", true, NEGATION, "", "undo --gang" },
	{ "background", "background", true, FLAG, "", "also use spare slots" },
	{ "no-background", "background", true, NEGATION, "", "undo --background" },
	{ "profile", "profile", true, TEXT, "NAME", "start from a profile in the host's config" },
	{ "task", "task", true, TEXT, "NAME", "bind to this task of the loaded table" },
	{ "live", "live", false, FLAG, "", "change the running VM" },
	{ "config", "config", false, FLAG, "", "change the VM's definition" },
	{ "pid", "tid", false, NUMBER, "TID", "a thread that is running already" },
	{ "domain", "domain", false, TEXT, "DOMAIN", "each vCPU of this VM" },
	{ "name", "name", false, TEXT, "NAME", "the task's name in lists and events" },
	{ "reports-completion", "reports_completion", false, FLAG, "",
	  "count overruns even before the first sched_yield()" },
	{ "slots", "slots", false, NUMBER, "N", "how many slots" },
	{ "svg", "svg", false, FLAG, "", "print an SVG image" },
	{ "count", "count", false, NUMBER, "N", "end after this many seconds; 1 for a pipe" },
	{ "http", "http", false, FLAG, "", "answer one HTTP request on standard input and output" },
	{ "reserved", "reserved", false, NUMBER, "N",
	  "thousandths of a core to keep from Nova, besides housekeeping" },
	{ "dry-run", "dry_run", false, FLAG, "", "only say what would happen" },
	{ "json", NULL, false, FLAG, "", "print JSON" },
	{ "help", NULL, false, FLAG, "", "print this" },
};

static bool takes(const struct command *command, const struct setting *setting)
{
	char *word AUTO_FREE = format_text(" %s ", setting->option);

	return !setting->key || strstr(command->options, word);
}

void command_print_help(const struct command *command)
{
	printf("Usage: tt-vm %s %s\n\n%s.\n\n", command->name, command->usage, command->summary);
	for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
		char *form AUTO_FREE =
			format_text("--%s %s", settings[i].option, settings[i].value);

		if (takes(command, &settings[i]))
			printf("  %-22s%s\n", form, settings[i].help);
	}
	if (strstr(command->options, " deadline "))
		puts("\nD is a number and a unit: 6ms, 1.5ms, 500us, 1s or 2slots.");
	printf("\nExample: tt-vm %s %s\n", command->name, command->example);
}

static int store(const struct setting *setting, const char *value, json_object *target,
		 struct error *error)
{
	struct duration duration;
	struct cpus cpus;
	uint64_t number;

	if (json_has(target, setting->key))
		return invalid(error, "it is given twice");
	if ((setting->type == DURATION && duration_parse(value, &duration, error)) ||
	    (setting->type == CPU_LIST && cpus_parse(value, &cpus, error)))
		return -1;

	if (setting->type == FLAG || setting->type == NEGATION)
		json_put_bool(target, setting->key, setting->type == FLAG);
	else if (setting->type != NUMBER)
		json_put_string(target, setting->key, value);
	else if (text_to_number(value, INT_MAX, &number) && number)
		json_put_int(target, setting->key, (int64_t)number);
	else
		return invalid(error, "'%.80s' is not a number from 1 to %d", value, INT_MAX);
	return 0;
}

static int take_option(const struct setting *setting, struct arguments *arguments,
		       struct error *error)
{
	json_object *target = arguments->params;

	if (!setting->key) {
		*(strcmp(setting->option, "json") ? &arguments->help : &arguments->json) = true;
		return 0;
	}
	if (setting->in_policy)
		target = json_put_object(target, "policy");
	return store(setting, optarg, target, error) ? located(error, "--%s", setting->option) : 0;
}

static int unknown_option(const char *word, const struct option *options, struct error *error)
{
	const char *names[ARRAY_SIZE(settings) + 1] = { NULL };

	for (size_t i = 0; options[i].name; i++)
		names[i] = options[i].name;
	if (optopt > 0 && optopt < FIRST_OPTION)
		return invalid(error, "unknown option '-%c'; see --help", optopt);
	if (optopt)
		return invalid(error, "--%s takes no value",
			       settings[optopt - FIRST_OPTION].option);
	error_set(error, STATUS_INVALID, "unknown option '%.80s'", word);
	error_suggest(error, word + strspn(word, "-"), names);
	return -1;
}

static int parse_options(const struct command *command, int argc, char **argv,
			 struct arguments *arguments, struct error *error)
{
	struct option options[ARRAY_SIZE(settings) + 1] = { { 0 } }, *next = options;
	/* Where only a program can follow, its own options are not ours. */
	const char *mode = command->takes_program && !command->most_operands ? "+:h" : ":h";
	int found;

	for (int i = 0; i < (int)ARRAY_SIZE(settings); i++) {
		if (takes(command, &settings[i]))
			*next++ = (struct option){ settings[i].option, *settings[i].value != '\0',
						   NULL, FIRST_OPTION + i };
	}
	while ((found = getopt_long(argc, argv, mode, options, NULL)) >= 0) {
		if (found == 'h')
			arguments->help = true;
		else if (found == ':')
			return invalid(error, "%.80s needs a value", argv[optind - 1]);
		else if (found < FIRST_OPTION)
			return unknown_option(argv[optind - 1], options, error);
		else if (take_option(&settings[found - FIRST_OPTION], arguments, error))
			return -1;
	}
	return 0;
}

int arguments_parse(const struct command *command, int argc, char **argv,
		    struct arguments *arguments, struct error *error)
{
	int ours = argc;

	if (command->takes_program && command->most_operands) {
		ours = text_find("--", (const char *const *)argv);
		if (ours >= 0 && ours + 1 < argc)
			arguments->program = argv + ours + 1;
		ours = ours < 0 ? argc : ours;
	}
	if (parse_options(command, ours, argv, arguments, error))
		return -1;
	arguments->operands = argv + optind;
	arguments->nr_operands = ours - optind;
	if (command->takes_program && !command->most_operands && arguments->nr_operands) {
		arguments->program = arguments->operands;
		arguments->nr_operands = 0;
	}

	if (arguments->help)
		return 0;
	if (arguments->nr_operands > command->most_operands)
		return invalid(error, "'%.80s' is not expected; usage: tt-vm %s %s",
			       arguments->operands[command->most_operands], command->name,
			       command->usage);
	if (arguments->nr_operands < command->least_operands)
		return invalid(error, "usage: tt-vm %s %s", command->name, command->usage);
	return 0;
}

int require_option(const struct arguments *arguments, const char *name, struct error *error)
{
	if (json_has(json_get(arguments->params, "policy"), name))
		return 0;
	return invalid(error, "--%s is missing; see --help", name);
}

int require_timing(const struct arguments *arguments, struct error *error)
{
	json_object *policy = json_get(arguments->params, "policy");

	if (json_has(policy, "profile") || json_has(policy, "task"))
		return 0;
	return require_option(arguments, "budget", error) ?:
		       require_option(arguments, "period", error);
}

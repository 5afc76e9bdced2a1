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

enum type {
	FLAG,
	NEGATION,
	DURATION,
	PERIOD,
	BUDGET,
	CPU_LIST,
	NUMBER,
	COUNT,
	TEXT,
	WORDS,
	NO_POLICY
};
enum place { PARAMS, POLICY, IO };

static const struct setting {
	const char *option;
	const char *key; /* NULL for --json and --help */
	enum place place;
	enum type type;
	const char *value;
	const char *help;
} settings[] = {
	{ "budget", "budget", POLICY, BUDGET, "D", "time to run in each period" },
	{ "period", "period", POLICY, PERIOD, "D", "how often the budget is given" },
	{ "deadline", "deadline", POLICY, DURATION, "D",
	  "how soon after the offset it must have had its budget" },
	{ "offset", "offset", POLICY, DURATION, "D",
	  "how far into each period its time may begin" },
	{ "trigger", "trigger", POLICY, TEXT, "WORD",
	  "'time', or 'event' to give the budget when it wakes" },
	{ "cores", "cores", POLICY, CPU_LIST, "LIST", "TT cores, such as 2-3,6" },
	{ "gang", "gang", POLICY, FLAG, "", "run all vCPUs in the same slots" },
	{ "no-gang", "gang", POLICY, NEGATION, "", "undo --gang" },
	{ "background", "background", POLICY, FLAG, "", "also use spare slots" },
	{ "no-background", "background", POLICY, NEGATION, "", "undo --background" },
	{ "keep", "keep", POLICY, FLAG, "", "keep its room while it is off" },
	{ "no-keep", "keep", POLICY, NEGATION, "", "undo --keep" },
	{ "profile", "profile", POLICY, TEXT, "NAME", "start from a profile in the host's config" },
	{ "task", "task", POLICY, TEXT, "NAME", "bind to this task of the loaded table" },
	{ "io-budget", "budget", IO, BUDGET, "D",
	  "time to run for each vhost worker and I/O thread, when it wakes" },
	{ "io-period", "period", IO, PERIOD, "D", "how often each of those may use its budget" },
	{ "io-deadline", "deadline", IO, DURATION, "D",
	  "how soon after waking each must have had it" },
	{ "io-cores", "cores", IO, CPU_LIST, "LIST", "TT cores for those threads" },
	{ "no-io", "policy", IO, NO_POLICY, "",
	  "make the vhost workers and I/O threads ordinary again" },
	{ "live", "live", PARAMS, FLAG, "", "change only what runs now, and save nothing" },
	{ "config", "config", PARAMS, FLAG, "", "change the VM's definition" },
	{ "replace", "replace", PARAMS, FLAG, "", "set exactly this policy, whatever it had" },
	{ "config", "config_file", PARAMS, TEXT, "FILE",
	  "the hosts' config, in place of this host's" },
	{ "stock", "stock", PARAMS, FLAG, "", "for a kernel without SCHED_TT" },
	{ "hosts", "hosts", PARAMS, NUMBER, "N", "how many hosts there are, all alike" },
	{ "spare", "spare", PARAMS, COUNT, "N", "how many of them may have failed" },
	{ "numa", "numa", PARAMS, TEXT, "LISTS", "the CPUs of each NUMA node, such as 0-7/8-15" },
	{ "stagger", "stagger", PARAMS, FLAG, "", "choose offsets for VMs that have none" },
	{ "write", "write", PARAMS, TEXT, "FILE", "write the config, with the placement in it" },
	{ "force", "force", PARAMS, FLAG, "",
	  "also take away the profiles and kept room that it no longer has" },
	{ "pid", "tid", PARAMS, NUMBER, "TID", "a thread that is running already" },
	{ "thread", "threads", PARAMS, WORDS, "NAMES",
	  "give the slots to the program's threads with these names, such as loop,io-*" },
	{ "rt-threads", "rt_threads", PARAMS, NUMBER, "N",
	  "give them to N of its threads that ask for SCHED_FIFO or SCHED_RR" },
	{ "domain", "domain", PARAMS, TEXT, "DOMAIN", "each vCPU of this VM" },
	{ "name", "name", PARAMS, TEXT, "NAME", "the task's name in lists and events" },
	{ "reports-completion", "reports_completion", PARAMS, FLAG, "",
	  "count overruns even before the first sched_yield()" },
	{ "from", "from", PARAMS, DURATION, "D", "leave out the time before this, such as 10ms" },
	{ "for", "for", PARAMS, DURATION, "D", "how long a time, such as 50ms" },
	{ "for", "length", PARAMS, TEXT, "D", "how long to watch, such as 5min or 1d; else 10s" },
	{ "html", "html", PARAMS, TEXT, "FILE", "also write the report as one web page" },
	{ "hogs", "hogs", PARAMS, FLAG, "", "load the other CPUs and the free slots meanwhile" },
	{ "tolerance", "tolerance", PARAMS, DURATION, "D",
	  "what a turn may lack; else 50us, or half a slot if that is more" },
	{ "since", "since", PARAMS, TEXT, "AGE",
	  "print the events of this long a past, such as 1h, and end" },
	{ "trace-dat", "trace_dat", PARAMS, TEXT, "FILE",
	  "write a file for KernelShark and trace-cmd" },
	{ "slots", "slots", PARAMS, NUMBER, "N", "how many slots, in place of --for" },
	{ "turns", "turns", PARAMS, FLAG, "",
	  "print JSON that lists the turns, and not each slot" },
	{ "samples", "samples", PARAMS, NUMBER, "N", "how many dispatches to time on each core" },
	{ "svg", "svg", PARAMS, FLAG, "", "print an SVG image" },
	{ "count", "count", PARAMS, NUMBER, "N", "end after this many seconds; 1 for a pipe" },
	{ "http", "http", PARAMS, FLAG, "",
	  "answer one HTTP request on standard input and output" },
	{ "reserved", "reserved", PARAMS, NUMBER, "N",
	  "thousandths of a core to keep from Nova, besides housekeeping" },
	{ "vcpus", "vcpus", PARAMS, NUMBER, "N", "how many vCPUs the flavor has; else 1" },
	{ "io-threads", "io_threads", PARAMS, COUNT, "N",
	  "how many vhost workers and I/O threads, if the profile has 'io'; else 1" },
	{ "fix", "fix", PARAMS, FLAG, "", "show the fixes, ask, make them and make them last" },
	{ "undo", "undo", PARAMS, FLAG, "", "take back what --fix has changed" },
	{ "yes", "yes", PARAMS, FLAG, "", "do not ask" },
	{ "dry-run", "dry_run", PARAMS, FLAG, "", "only say what would happen" },
	{ "json", NULL, PARAMS, FLAG, "", "print JSON" },
	{ "help", NULL, PARAMS, FLAG, "", "print this" },
};

static bool takes(const struct command *command, const struct setting *setting)
{
	/* Two options are called --config and two --for, so one of each goes by its key. */
	static const char *const namesakes[] = { "config_file", "length", NULL };
	bool is_namesake = setting->key && text_find(setting->key, namesakes) >= 0;
	char *word AUTO_FREE = format_text(" %s ", is_namesake ? setting->key : setting->option);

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
	if (strstr(command->options, " period "))
		puts("A period may also be a rate, such as 100Hz, and a budget a share of it, such as 30%.");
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
	if ((setting->type == DURATION && duration_parse(value, ANY_DURATION, &duration, error)) ||
	    (setting->type == PERIOD && duration_parse(value, PERIOD_DURATION, &duration, error)) ||
	    (setting->type == BUDGET && duration_parse(value, BUDGET_DURATION, &duration, error)) ||
	    (setting->type == CPU_LIST && cpus_parse(value, &cpus, error)))
		return -1;

	if (setting->type == FLAG || setting->type == NEGATION)
		json_put_bool(target, setting->key, setting->type == FLAG);
	else if (setting->type == NO_POLICY)
		json_put_string(target, setting->key, "none");
	else if (setting->type == WORDS)
		json_put_words(target, setting->key, value);
	else if (setting->type != NUMBER && setting->type != COUNT)
		json_put_string(target, setting->key, value);
	else if (text_to_number(value, INT_MAX, &number) && (number || setting->type == COUNT))
		json_put_int(target, setting->key, (int64_t)number);
	else
		return invalid(error, "'%.80s' is not a number from %d to %d", value,
			       setting->type == NUMBER, INT_MAX);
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
	if (setting->place != PARAMS)
		target = json_put_object(target, "policy");
	if (setting->place == IO)
		target = json_put_object(target, "io");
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

// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "api/protocol.h"
#include "base/text.h"
#include "base/version.h"
#include "cli/command.h"

#define TIMING " budget period deadline offset trigger cores background profile task dry-run "
#define IO_TIMING "io-budget io-period io-deadline io-cores "

static const struct command commands[] = {
	{ "add", command_add, 1, 1, false, "DOMAIN --budget D --period D [OPTION...]",
	  TIMING IO_TIMING "gang keep live config replace ",
	  "Admit a VM, and save the policy in its definition", "plc --budget 6ms --period 30ms" },
	{ "update", command_update, 1, 1, false, "DOMAIN OPTION...",
	  TIMING IO_TIMING "gang no-gang keep no-keep no-background no-io live config ",
	  "Change a VM's policy; if that is refused, it keeps its slots", "plc --budget 9ms" },
	{ "remove", command_remove, 1, 1, false, "DOMAIN [OPTION...]", " live config ",
	  "Free a VM's slots, and let it run on as an ordinary VM", "plc" },
	{ "list", command_list, 0, 0, false, "[--json]", "", "List the admitted VMs and tasks",
	  "--json" },
	{ "status", command_status, 0, 1, false, "[DOMAIN] [--json]", "",
	  "Show the host's schedule, or one VM's part in it", "plc" },
	{ "top", command_top, 0, 0, false, "[--count N] [--json]", " count ",
	  "Show each VM's budget, use and misses, second by second", "--count 5" },
	{ "timeline", command_timeline, 0, 1, false,
	  "[FILE] [--from D] [--for D] [--svg | --json | --turns]", " from for slots svg turns ",
	  "Draw who has each core when, for this host or a workload file", "--svg > now.svg" },
	{ "doctor", command_doctor, 0, 0, false, "[--cores LIST] [--fix | --undo | --json]",
	  " cores fix undo yes ", "Check this host, and print the fix for each finding",
	  "--cores 2-3" },
	{ "events", command_events, 0, 0, false, "[--since AGE] [--json]", " since ",
	  "Follow what happens to the VMs and tasks, or look back at it", "--since 1h" },
	{ "recording", command_recording, 0, 1, false,
	  "[NAME] [--for D] [--svg | --json | --trace-dat FILE]", " for svg trace-dat ",
	  "Show what a core did around a miss or a late answer",
	  "20270104T091502Z-7 --svg > miss.svg" },
	{ "run", command_run, 0, 0, true,
	  "--budget D --period D [OPTION...] (--pid TID | -- COMMAND...)",
	  TIMING "pid thread rt-threads name reports-completion ",
	  "Give a command or a thread slots in every period",
	  "--budget 3ms --period 30ms -- ./control-loop" },
	{ "submit", command_submit, 0, 1, true,
	  "--budget D --deadline D (--pid TID | DOMAIN | -- COMMAND...)",
	  " budget deadline cores pid domain name dry-run ",
	  "Guarantee a budget once, to a command, a thread or a VM",
	  "--budget 9ms --deadline 60ms -- ./alarm" },
	{ "size", command_size, 0, INT_MAX, false, "[FILE...] [--config FILE] [OPTION...]",
	  " cores config_file stock hosts spare numa stagger write svg ",
	  "Find out whether domains fit some hosts, and on how few cores",
	  "cell-*.xml --config config.json --hosts 2 --spare 1" },
	{ "reload", command_reload, 0, 0, false, "[--dry-run] [--force]", " force dry-run ",
	  "Apply the host's config, and keep everything that is admitted", "--dry-run" },
	{ "plan", command_plan, 1, 1, false, "FILE [--stock]", " stock ",
	  "Turn requirements into a workload file with cores and windows",
	  "requirements.json > table.json" },
	{ "load", command_load, 1, 1, false, "FILE [OPTION...]", " live dry-run ",
	  "Make a workload file's tasks the host's table, also after a reboot", "table.json" },
	{ "dump", command_dump, 0, 0, false, "", "", "Print the live schedule as a workload file",
	  "> table.json" },
	{ "simulate", command_simulate, 1, 1, false, "FILE [--for D] [--json | --turns]",
	  " for slots turns stock ", "Run a workload file without a kernel",
	  "workload.json --for 100ms" },
	{ "capacity", command_capacity, 0, 0, false, "[--period D] [OPTION...]",
	  " period deadline offset trigger cores ",
	  "Show what is left on each core, and the largest budget for a period", "--period 30ms" },
	{ "measure", command_measure, 0, 0, false, "[--cores LIST] [--samples N] [--json]",
	  " cores samples ",
	  "Time this host's switches to a task, and recommend the 'dispatch' setting",
	  "--cores 2" },
	{ "verify", command_verify, 0, 0, false, "[--for D] [--html FILE] [OPTION...]",
	  " length html hogs tolerance ",
	  "Check against Linux's own trace that every task gets what it was promised",
	  "--for 1h --hogs --html report.html" },
	{ "metrics", command_metrics, 0, 0, false, "[--http]", " http ",
	  "Print metrics for Prometheus", "> tt-vm.prom" },
	{ "realign", command_realign, 0, 0, false, "", "",
	  "Bring the slots back to CLOCK_TAI after it was stepped", "--json" },
	{ "provider-config", command_provider_config, 0, 1, false, "[CONFIG] [--reserved N]",
	  " reserved ", "Print the host's TT capacity as a provider config for OpenStack Nova",
	  "> /etc/nova/provider_config/tt-vm.yaml" },
	{ "flavor", command_flavor, 0, 1, false, "[CONFIG] --budget D --period D [OPTION...]",
	  " budget period deadline offset trigger cores background profile gang vcpus io-threads ",
	  "Print the properties that give a flavor of OpenStack Nova a policy",
	  "--vcpus 2 --budget 6ms --period 30ms" },
	{ "pacemaker", command_pacemaker, 1, 1, false, "enable | disable", "",
	  "Make a Pacemaker cluster place each VM only where it fits", "enable" },
	{ "ocf-agent", command_ocf_agent, 1, 1, false, "ACTION", "",
	  "Act as Pacemaker's resource agent ocf:tt-vm:Admission", "meta-data" },
	{ "oci-hook", command_oci_hook, 0, 0, false, "< STATE", "",
	  "Act as an OCI runtime's createRuntime hook", "< state.json" },
	{ "hook", command_hook, 2, 4, false, "NAME OPERATION [SUBOPERATION -] < XML", "",
	  "Act as libvirt's qemu hook", "plc prepare begin - < plc.xml" },
};

static void print_overview(FILE *stream)
{
	fputs("Usage: tt-vm COMMAND [OPTION...]\n\n"
	      "Runs KVM guests and processes by timetable.\n\n",
	      stream);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(stream, "  %-17s%s\n", commands[i].name, commands[i].summary);
	fputs("\n'tt-vm COMMAND --help' says more.\n"
	      "Exit status: 0 done, 1 failed, 2 wrong usage or input, 3 refused by admission,\n"
	      "4 verify found a broken promise.\n",
	      stream);
}

static int run(int argc, char **argv, struct arguments *arguments, struct error *error)
{
	static const char *const help_words[] = { "--help", "-h", "help", NULL };
	const struct command *command;

	if (argc < 2) {
		print_overview(stderr);
		return invalid(error, "no command given");
	}
	if (!strcmp(argv[1], "--version")) {
		puts("tt-vm " TT_VM_VERSION);
		return 0;
	}
	arguments->help = text_find(argv[1], help_words) >= 0;
	if (arguments->help && argc == 2) {
		print_overview(stdout);
		return 0;
	}

	command = find_named(commands, "command", argv[1 + arguments->help], error);
	if (!command ||
	    (!arguments->help && arguments_parse(command, argc - 1, argv + 1, arguments, error)))
		return -1;
	if (!arguments->help)
		return command->run(arguments, error);
	command_print_help(command);
	return 0;
}

static void report_error(const struct error *error, bool as_json)
{
	char *message AUTO_FREE = text_printable(error->message);
	json_object *reply AUTO_JSON = json_object_new_object();

	fprintf(stderr, "tt-vm: %s%s\n", error->status == STATUS_REFUSED ? "refused: " : "",
		message);
	api_put_error(reply, error);
	if (as_json)
		puts(json_pretty(reply));
}

int main(int argc, char **argv)
{
	json_object *params AUTO_JSON = json_object_new_object();
	struct arguments arguments = { .params = params };
	struct error error;
	int result = run(argc, argv, &arguments, &error);

	if (!result && (fflush(stdout) || ferror(stdout)))
		result = failed_by(&error, errno, "cannot write the output");
	if (!result)
		return STATUS_DONE;
	if (*error.message)
		report_error(&error, arguments.json);
	return (int)error.status;
}

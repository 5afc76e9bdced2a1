// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cli/output.h"
#include "cli/terminal.h"
#include "doctor/doctor.h"
#include "doctor/fixes.h"
#include "doctor/grub.h"
#include "doctor/undo.h"

static void print_level(const char *level, bool colour)
{
	int code = !strcmp(level, "ok") ? 32 : !strcmp(level, "warning") ? 33 : 31;

	if (colour)
		printf("\033[%dm%-8s\033[0m ", code, level);
	else
		printf("%-8s ", level);
}

static void print_cores(json_object *report, const struct cpus *cores)
{
	char *list AUTO_FREE = cpus_text(cores);

	print_line("TT cores: %s (%s)", list, json_string(report, "cores_from"));
	putchar('\n');
}

/* Findings in a row that have one fix share it. */
static void print_findings(json_object *report)
{
	json_object *findings = json_get(report, "findings"), *finding;
	bool colour = terminal_describe().colour;

	json_for_each(finding, findings) {
		json_object *next = json_object_array_get_idx(findings, finding_index + 1);
		const char *fix = json_string(finding, "fix");

		print_level(json_string(finding, "level"), colour);
		print_line("%s: %s", json_string(finding, "check"),
			   json_string(finding, "message"));
		if (json_has(finding, "fix_without_reboot"))
			printf("         until the next boot, as root: %s\n",
			       json_string(finding, "fix_without_reboot"));
		if (*fix && strcmp(fix, json_string(next, "fix")) != 0)
			printf("         fix, as root: %s\n", fix);
	}
}

static int confirm(const struct arguments *arguments, struct error *error)
{
	char answer[16] = "";

	if (geteuid())
		return failed(error, "nothing has changed; run this as root");
	if (json_flag(arguments->params, "yes"))
		return 0;
	fflush(stdout);
	fputs("Go ahead? [y/N] ", stderr);
	if (fgets(answer, sizeof(answer), stdin))
		answer[strcspn(answer, "\r\n")] = '\0';
	if (!strcasecmp(answer, "y") || !strcasecmp(answer, "yes"))
		return 0;
	return failed(error, "nothing has changed; answer 'y', or give --yes");
}

static void print_remaining(json_object *report)
{
	json_object *finding;
	bool lacks_grub = false;

	json_for_each(finding, json_get(report, "findings")) {
		if (!json_has(finding, "fix") || json_has(finding, "undo"))
			continue;
		print_line("Left to you: %s: %s", json_string(finding, "check"),
			   json_string(finding, "message"));
		lacks_grub |= fix_takes_a_reboot(finding);
	}
	if (lacks_grub)
		print_line(
			"This host has no update-grub, so give its boot loader these options, in place of any with the same names: %s",
			json_string(report, "command_line"));
}

static int fix_host(const struct arguments *arguments, json_object *report,
		    const struct cpus *cores, struct error *error)
{
	json_object *chosen AUTO_JSON = fixes_choose(report), *finding;
	bool needs_reboot = false;

	print_remaining(report);
	if (!json_length(chosen)) {
		print_line("There is nothing that --fix can change.");
		return 0;
	}
	print_line("These commands will run:");
	json_for_each(finding, chosen) {
		const char *fix = json_string(finding, "fix");

		print_line("  # %s: %s%s", json_string(finding, "check"),
			   json_string(finding, "message"),
			   json_flag(finding, "repeat_at_boot") ? " (now and at each boot)" : "");
		printf("  %s\n", fix);
		needs_reboot |= fix_takes_a_reboot(finding);
	}
	if (confirm(arguments, error) || fixes_make(chosen, cores, error))
		return -1;
	print_line("Done. %s'tt-vm doctor --undo' takes it back.",
		   needs_reboot ? "Reboot for the kernel's new command line. " : "");
	return 0;
}

static int undo_fixes(const struct arguments *arguments, struct error *error)
{
	json_object *lines AUTO_JSON = NULL, *line;
	bool needs_reboot = false;

	if (undo_read(&lines, error))
		return -1;
	if (!json_length(lines)) {
		print_line("There is nothing to undo.");
		return 0;
	}
	print_line("These commands will run:");
	json_for_each(line, lines) {
		print_line("  %s", json_object_get_string(line));
		needs_reboot |= strstr(json_object_get_string(line), GRUB_UPDATE) != NULL;
	}
	if (confirm(arguments, error) || undo_run(lines, error))
		return -1;
	print_line("Done.%s", needs_reboot ? " Reboot for the kernel's former command line." : "");
	return 0;
}

int command_doctor(const struct arguments *arguments, struct error *error)
{
	json_object *report AUTO_JSON = json_object_new_object(), *finding;
	bool fix = json_flag(arguments->params, "fix"), undo = json_flag(arguments->params, "undo");
	int lock CLEANUP(close_fd) = -1;
	struct cpus cores = { 0 };

	if (fix + undo + arguments->json > 1)
		return invalid(error, "give only one of --fix, --undo and --json");
	if (json_flag(arguments->params, "yes") && !fix && !undo)
		return invalid(error, "--yes goes with --fix or --undo");
	if ((fix || undo) && !geteuid() && fixes_begin(&lock, error))
		return -1;
	if (undo)
		return undo_fixes(arguments, error);
	if (cpus_read(json_get(arguments->params, "policy"), "cores", &cores, error) ||
	    doctor_examine(&cores, report, error) || cpus_read(report, "cores", &cores, error))
		return -1;
	if (!arguments->json)
		print_cores(report, &cores);
	if (fix)
		return fix_host(arguments, report, &cores, error);
	if (arguments->json)
		puts(json_pretty(report));
	else
		print_findings(report);
	json_for_each(finding, json_get(report, "findings")) {
		if (!strcmp(json_string(finding, "level"), "problem"))
			return failed_and_said_so(error);
	}
	return 0;
}

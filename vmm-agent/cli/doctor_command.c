// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>
#include <string.h>

#include "cli/output.h"
#include "cli/terminal.h"
#include "doctor/doctor.h"

static void print_level(const char *level, bool colour)
{
	int code = !strcmp(level, "ok") ? 32 : !strcmp(level, "warning") ? 33 : 31;

	if (colour)
		printf("\033[%dm%-8s\033[0m ", code, level);
	else
		printf("%-8s ", level);
}

/* Findings in a row that have one fix share it. */
static void print_findings(json_object *report, const struct cpus *cores)
{
	json_object *findings = json_get(report, "findings"), *finding;
	char *list AUTO_FREE = cpus_text(cores);
	bool colour = terminal_describe().colour;

	print_line("TT cores: %s (%s)", list, json_string(report, "cores_from"));
	putchar('\n');
	json_for_each(finding, findings) {
		json_object *next = json_object_array_get_idx(findings, finding_index + 1);
		const char *fix = json_string(finding, "fix");

		print_level(json_string(finding, "level"), colour);
		print_line("%s: %s", json_string(finding, "check"),
			   json_string(finding, "message"));
		if (*fix && strcmp(fix, json_string(next, "fix")) != 0)
			printf("         fix, as root: %s\n", fix);
	}
}

int command_doctor(const struct arguments *arguments, struct error *error)
{
	json_object *report AUTO_JSON = json_object_new_object(), *finding;
	struct cpus cores = { 0 };

	if (cpus_read(json_get(arguments->params, "policy"), "cores", &cores, error) ||
	    doctor_examine(&cores, report, error) || cpus_read(report, "cores", &cores, error))
		return -1;
	if (arguments->json)
		puts(json_pretty(report));
	else
		print_findings(report, &cores);
	json_for_each(finding, json_get(report, "findings")) {
		if (!strcmp(json_string(finding, "level"), "problem"))
			return failed_and_said_so(error);
	}
	return 0;
}

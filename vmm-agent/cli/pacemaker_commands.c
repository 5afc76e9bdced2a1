// SPDX-License-Identifier: GPL-2.0-only
/* What an operator runs to set a Pacemaker cluster up, and what Pacemaker then runs. */
#include <stdio.h>
#include <stdlib.h>

#include "base/text.h"
#include "cli/output.h"
#include "pacemaker/ocf.h"
#include "pacemaker/setup.h"

int command_pacemaker(const struct arguments *arguments, struct error *error)
{
	static const char *const words[] = { "disable", "enable", NULL };
	json_object *result AUTO_JSON = json_object_new_object();
	int enables = text_find(arguments->operands[0], words);
	bool changed = false;
	NOTES(notes);

	if (enables < 0)
		return invalid(error, "'%.80s' is neither 'enable' nor 'disable'",
			       arguments->operands[0]);
	if (enables ? setup_enable(&changed, &notes, error) : setup_disable(&changed, error)) {
		print_notes(&notes);
		return -1;
	}
	if (arguments->json) {
		json_put_bool(result, "changed", changed);
		notes_put(result, &notes);
		puts(json_pretty(result));
		return 0;
	}
	print_notes(&notes);
	if (enables)
		print_line("Pacemaker %s places each VM only on nodes where it fits.",
			   changed ? "now" : "already");
	else
		print_line("Pacemaker %s whether a VM fits a node.",
			   changed ? "no longer asks" : "does not ask");
	return 0;
}

int command_ocf_agent(const struct arguments *arguments, struct error *error)
{
	/* These statuses are not tt-vm's own. */
	exit(ocf_act(arguments->operands[0]));
}

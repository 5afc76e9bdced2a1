// SPDX-License-Identifier: GPL-2.0-only
/* VMs that lack something, or will after a reboot, as the agent lists them. */
#include <string.h>

#include "base/text.h"
#include "doctor/checks.h"

void check_vm_states(struct examination *exam)
{
	json_object *vm;

	json_for_each(vm, json_get(exam->listing, "vms")) {
		const char *uuid = json_string(vm, "uuid");
		char *fix AUTO_FREE =
			format_text("tt-vm status %.*s  # and mend the reason that it gives",
				    (int)strspn(uuid, "0123456789abcdef-"), uuid);

		if (!strcmp(json_string(vm, "state"), "degraded"))
			warning(exam, "degraded VMs", fix,
				"'%s' has less than its policy asks for: %s",
				json_string(vm, "name"), json_string(vm, "reason"));
		else if (!strcmp(json_string(vm, "state"), "absent"))
			warning(exam, "absent VMs", "tt-vm size  # shows what the VMs need",
				"'%s' is off: %s", json_string(vm, "name"),
				json_string(vm, "reason"));
	}
	if (json_has(exam->listing, "warning"))
		warning(exam, "autostart", "tt-vm size  # shows what the VMs need", "%s",
			json_string(exam->listing, "warning"));
}

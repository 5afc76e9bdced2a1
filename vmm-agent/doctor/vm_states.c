// SPDX-License-Identifier: GPL-2.0-only
/* VMs that lack something, or will after a reboot, as the agent lists them. */
#include <string.h>

#include "base/text.h"
#include "doctor/checks.h"

static void check_trouble(struct examination *exam, json_object *entry)
{
	if (json_has(entry, "trouble"))
		warning(exam, "timing",
			"tt-vm events --since 1h  # and mend the cause that it names",
			"'%s' is %s: %s", json_string(entry, "name"), json_string(entry, "trouble"),
			json_string(entry, "trouble_reason"));
}

void check_vm_states(struct examination *exam)
{
	json_object *vm, *task;

	json_for_each(vm, json_get(exam->listing, "vms")) {
		const char *uuid = json_string(vm, "uuid");
		char *fix AUTO_FREE =
			format_text("tt-vm status %.*s  # and mend the reason that it gives",
				    (int)strspn(uuid, "0123456789abcdef-"), uuid);

		check_trouble(exam, vm);
		if (!strcmp(json_string(vm, "state"), "degraded"))
			warning(exam, "degraded VMs", fix,
				"'%s' has less than its policy asks for: %s",
				json_string(vm, "name"), json_string(vm, "reason"));
		else if (!strcmp(json_string(vm, "state"), "absent"))
			warning(exam, "absent VMs", "tt-vm size  # shows what the VMs need",
				"'%s' is off: %s", json_string(vm, "name"),
				json_string(vm, "reason"));
	}
	json_for_each(task, json_get(exam->listing, "tasks"))
		check_trouble(exam, task);
	if (json_has(exam->listing, "warning"))
		warning(exam, "autostart", "tt-vm size  # shows what the VMs need", "%s",
			json_string(exam->listing, "warning"));
}

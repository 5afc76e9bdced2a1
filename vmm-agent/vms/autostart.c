// SPDX-License-Identifier: GPL-2.0-only
#include "vms/autostart.h"

#include <stdlib.h>
#include <string.h>

#include "base/lock.h"
#include "host/host.h"
#include "host/notices.h"
#include "vms/arrangement.h"
#include "vms/defined.h"

#define MOST_NAMES 6

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static char *last_warning;

char *autostart_misfit(const struct definitions *list, const struct config *config,
		       const struct schedule *schedule, u64 former_slot_ns)
{
	ARRANGEMENT(arrangement, schedule, config);
	char *names AUTO_FREE = copy_text("");
	bool any_autostarts = false;
	struct error error;
	size_t count = 0;

	arrangement.former_slot_ns = former_slot_ns;
	for (const struct definition *each = list->each; each && each < list->each + list->count;
	     each++) {
		if ((!each->keeps && !each->autostarts) || !definition_counts(list, each))
			continue;
		any_autostarts |= each->autostarts;
		if (arrangement_add_vm(&arrangement, &each->vm, NULL, &error))
			return format_text(
				"domain '%s' %s, but its policy does not suit this host: %s",
				each->vm.name,
				each->autostarts ? "starts by itself" : "keeps its room",
				error.message);
		if (++count <= MOST_NAMES)
			append_text(&names, "%s'%.100s'", count > 1 ? ", " : "", each->vm.name);
	}
	for_each_admitted(task, schedule) {
		if (admitted_recurs(task) && (task->info->flags & SSM_TASK_TABLE))
			arrangement_add_task(&arrangement, task, &error);
	}
	/* Room that cannot be kept is told of by itself. */
	if (!any_autostarts || arrangement_search(&arrangement, NONE_MAY_MOVE))
		return NULL;
	if (count > MOST_NAMES)
		append_text(&names, " and %zu more", count - MOST_NAMES);
	return format_text(
		"the VMs that start by themselves or keep their room (%s) %s, so one will stay off after a reboot; 'tt-vm size' shows what they need",
		names,
		arrangement.is_proven ? "do not fit together" : "were not found to fit together");
}

/* Says if that is news. */
static bool remember(const char *warning)
{
	LOCK_IN_SCOPE(&lock);
	char *former AUTO_FREE = last_warning;

	last_warning = warning ? copy_text(warning) : NULL;
	return warning && (!former || strcmp(former, warning) != 0);
}

char *autostart_check(void)
{
	static pthread_mutex_t one_at_a_time = PTHREAD_MUTEX_INITIALIZER;

	LOCK_IN_SCOPE(&one_at_a_time);
	struct schedule schedule CLEANUP(schedule_release) = { 0 };
	struct error stopped;
	DEFINITIONS(list);
	char *warning;

	defined_copy_all(&list);
	/* Not under the host's lock, since the search may take a while. */
	if (list.count && schedule_read(&schedule, &stopped))
		return NULL;
	warning = list.count ? autostart_misfit(&list, host_config(), &schedule, 0) : NULL;
	if (remember(warning))
		notice_publish(NOTICE_NOTED, "autostart", NULL, "%s", warning);
	return warning;
}

char *autostart_warning(void)
{
	LOCK_IN_SCOPE(&lock);

	return last_warning ? copy_text(last_warning) : NULL;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "host/clock_alignment.h"

#include <stdlib.h>

#include "device/control.h"
#include "host/host.h"
#include "host/notices.h"
#include "host/restart.h"

static int realign(const struct schedule *schedule, struct error *error)
{
	return control_check_timebase(&schedule->timebase, error) ?:
		       restart_with_tasks(schedule, NULL, error);
}

int alignment_restore(s64 *step_ns, struct error *error)
{
	LOCKED_SCHEDULE(schedule);

	if (host_lock(&schedule, error))
		return -1;
	if (!schedule.timebase.tai)
		return invalid(
			error,
			"the slots are not anchored to CLOCK_TAI, so there is nothing to realign; 'tai' in the host's config anchors them");
	*step_ns = schedule.state.clock_step_ns;
	return *step_ns ? realign(&schedule, error) : 0;
}

void alignment_check(void)
{
	LOCKED_SCHEDULE(schedule);
	json_object *details;
	struct error error;
	bool realigns;
	s64 step_ns;

	/* Realigning again would write over the record. */
	if (host_lock(&schedule, &error) || !schedule.state.clock_step_ns ||
	    restart_is_unfinished())
		return;
	step_ns = schedule.state.clock_step_ns;
	realigns = host_config()->realigns || !schedule.nr_tasks;
	details = json_object_new_object();
	json_put_int(details, "step_ns", step_ns);
	notice_publish(
		NOTICE_STEPPED, "clock", details, "CLOCK_TAI is %s %s the slots%s",
		time_text((u64)llabs(step_ns)).text, step_ns > 0 ? "ahead of" : "behind",
		realigns ?
			"" :
			", because the clock was stepped; the slots run on unchanged until you run 'tt-vm realign'");
	if (realigns && realign(&schedule, &error))
		log_message(LOG_ERR, "cannot realign the slots with CLOCK_TAI: %s", error.message);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/patrol.h"

#include <string.h>

#include "base/clock.h"
#include "daemon/methods.h"
#include "daemon/reconcile.h"
#include "host/alignment.h"
#include "host/degraded.h"
#include "host/idlers.h"
#include "host/losses.h"
#include "host/owner.h"
#include "host/seekers.h"
#include "host/threads.h"
#include "host/waiting.h"

#define ROUND_NS NS_PER_SECOND
/* An operator may have mended what the agent cannot watch, such as a cgroup. */
#define RETRY_NS (5 * NS_PER_SECOND)
#define ACCURACY_US 1000

static sd_event_source *search_timer;

static int search_for_threads(sd_event_source *source, uint64_t now, void *unused)
{
	u64 next_ns = seekers_look();

	sd_event_source_set_time_relative(source, next_ns / 1000);
	return sd_event_source_set_enabled(source, next_ns ? SD_EVENT_ONESHOT : SD_EVENT_OFF);
}

void patrol_search_now(void)
{
	if (!search_timer)
		return;
	sd_event_source_set_time_relative(search_timer, 0);
	sd_event_source_set_enabled(search_timer, SD_EVENT_ONESHOT);
}

/* Returns how soon it needs another look. */
static u64 look_at_vms(const struct schedule *schedule)
{
	u64 next_ns = ROUND_NS;
	struct owner owner;

	for_each_admitted(task, schedule) {
		pid_t tid = task->info->binding.tid;
		u64 wait_ns = waiting_ns(schedule, task);

		if (!owner_of(task, &owner) || owner.held_until_ms)
			continue;
		if (wait_ns)
			next_ns = ssm_min(next_ns, wait_ns);
		else if (degraded_has(owner.name) ?
				 !tid :
				 tid && threads_are_astray(tid, &schedule->platform.cores))
			reconcile_soon(owner.name);
	}
	return next_ns;
}

/* Not a refusal, whose search for room is long and would come to the same end. */
static void retry_what_may_pass(void)
{
	json_object *degraded AUTO_JSON = degraded_list(), *vm;

	json_for_each(vm, degraded) {
		if (degraded_may_pass(json_string(vm, "name")))
			reconcile_soon(json_string(vm, "name"));
	}
}

static u64 make_round(void)
{
	static u64 retried_ns;
	struct schedule schedule CLEANUP(schedule_release) = { 0 };
	u64 now_ns = clock_ns(CLOCK_MONOTONIC), next_ns;
	struct error ignored;

	alignment_finish(&ignored);
	if (alignment_has_finished_late()) {
		alignment_check();
		watch_holds();
		reconcile_all_soon();
	}
	if (schedule_read(&schedule, &ignored))
		return ROUND_NS;
	if (now_ns - retried_ns >= RETRY_NS) {
		retried_ns = now_ns;
		retry_what_may_pass();
	}
	next_ns = look_at_vms(&schedule);
	losses_check(&schedule);
	idlers_check(&schedule);
	/* Such as those from before the agent started. */
	if (seekers_exist(&schedule) && !sd_event_source_get_enabled(search_timer, NULL))
		patrol_search_now();
	return next_ns;
}

static int on_time(sd_event_source *source, uint64_t now, void *unused)
{
	sd_event_source_set_time_relative(source, make_round() / 1000);
	return sd_event_source_set_enabled(source, SD_EVENT_ONESHOT);
}

int patrol_start(sd_event *loop, struct error *error)
{
	int cause = -sd_event_add_time_relative(loop, NULL, CLOCK_MONOTONIC, ROUND_NS / 1000,
						ACCURACY_US, on_time, NULL);

	if (!cause)
		cause = -sd_event_add_time_relative(loop, &search_timer, CLOCK_MONOTONIC, 0,
						    ACCURACY_US, search_for_threads, NULL);
	return cause ? failed_by(error, cause, "cannot set a timer") : 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "watching/rounds.h"

#include "base/clock.h"
#include "host/clock_alignment.h"
#include "host/late_start.h"
#include "host/notices.h"
#include "host/restart.h"
#include "host/vm_label.h"
#include "processes/programs.h"
#include "vms/qemu_threads.h"
#include "vms/records.h"
#include "watching/closings.h"
#include "watching/hold_expiry.h"
#include "watching/idle_threads.h"
#include "watching/program_news.h"
#include "watching/promises.h"
#include "watching/reconcile.h"

#define ROUND_NS NS_PER_SECOND
/* An operator may have mended what the agent cannot watch, such as a cgroup. */
#define RETRY_NS (5 * NS_PER_SECOND)
#define ACCURACY_US 1000

/* Returns how soon it needs another look. */
static u64 look_at_vms(const struct schedule *schedule, const struct degraded_vms *degraded)
{
	u64 next_ns = ROUND_NS;
	struct vm_label label;

	for_each_admitted(task, schedule) {
		pid_t tid = task->info->binding.tid;
		u64 wait_ns = late_start_ns(schedule, task);

		if (!vm_label_read(task, &label) || label.held_until_ms)
			continue;
		if (wait_ns)
			next_ns = ssm_min(next_ns, wait_ns);
		else if (degraded_vms_has(degraded, label.uuid) ?
				 !tid :
				 tid && qemu_threads_are_astray(tid, &schedule->platform.cores))
			reconcile_soon(label.name);
	}
	return next_ns;
}

/* Not a refusal, whose search for room is long and would come to the same end. */
static void retry_what_may_pass(const struct degraded_vms *degraded)
{
	for (size_t i = 0; i < degraded->count; i++) {
		if (degraded->each[i].may_pass)
			reconcile_soon(degraded->each[i].name);
	}
}

static u64 make_round(void)
{
	static u64 retried_ns;
	struct schedule schedule CLEANUP(schedule_release) = { 0 };
	u64 now_ns = clock_ns(CLOCK_MONOTONIC), next_ns;
	DEGRADED_VMS(degraded);
	struct error ignored;
	bool is_stopped;

	restart_finish(&ignored);
	if (restart_has_finished_late()) {
		alignment_check();
		hold_expiry_watch();
		reconcile_all_soon();
	}
	is_stopped = schedule_read(&schedule, &ignored);
	/* After that, so that no task is forgotten before its last news are told. */
	closings_publish();
	notices_store_left_out(false);
	if (is_stopped)
		return ROUND_NS;
	if (now_ns - retried_ns >= RETRY_NS) {
		retried_ns = now_ns;
		retry_what_may_pass(&degraded);
	}
	next_ns = look_at_vms(&schedule, &degraded);
	promises_check(&schedule);
	idle_threads_check(&schedule);
	if (programs_want_look(&schedule))
		program_news_look_soon();
	return next_ns;
}

static int on_time(sd_event_source *source, uint64_t now, void *unused)
{
	sd_event_source_set_time_relative(source, make_round() / 1000);
	return sd_event_source_set_enabled(source, SD_EVENT_ONESHOT);
}

int rounds_start(sd_event *loop, struct error *error)
{
	int cause = -sd_event_add_time_relative(loop, NULL, CLOCK_MONOTONIC, ROUND_NS / 1000,
						ACCURACY_US, on_time, NULL);

	return cause ? failed_by(error, cause, "cannot set a timer") : 0;
}

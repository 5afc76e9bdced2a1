// SPDX-License-Identifier: GPL-2.0-only
#include "watching/kernel_notices.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "watching/closings.h"
#include "watching/promises.h"
#include "watching/reconcile.h"
#include "watching/task_names.h"
#include "device/control.h"
#include "device/device.h"
#include "host/clock_alignment.h"
#include "host/notices.h"

/* A task that overruns in every period is reported at most this often, with a count. */
#define PAUSE_US 250000
#define BATCH 1024

static sd_event_source *counter, *pause_timer;
static u64 next_notice;
static s64 followed_step_ns;

static void publish(const struct schedule *schedule, const struct ssm_ioc_event *notice, u32 count)
{
	const struct admitted *task = schedule_find_id(schedule, notice->task);
	const char *name = task ? task->info->name : task_names_recall(notice->task);
	char *unknown AUTO_FREE = format_text("task %u", notice->task);
	bool missed = notice->kind == SSM_IOC_EVENT_MISS;
	bool in_times = slots_are_short(schedule->platform.slot_ns);
	char *since AUTO_FREE = in_times ? copy_text("") :
					   format_text(", from slot %llu on", notice->slot);
	json_object *details = json_object_new_object();
	const char *plural = count == 1 ? "" : "s";
	char *what AUTO_FREE = NULL;

	json_put_int(details, "task_id", notice->task);
	json_put_int(details, "slot", (int64_t)notice->slot);
	json_put_int(details, "count", count);
	/* With short slots, one notice stands for all the slots that one late start has cost. */
	if (missed && in_times)
		what = format_text("%u turn%s began too late", count, plural);
	else if (missed)
		what = format_text("%u slot%s began too late%s", count, plural, since);
	else
		what = format_text("it used up its budget before finishing its work %u time%s%s",
				   count, plural, since);
	if (missed && task)
		promises_publish_miss(schedule, task, details, what);
	else
		notice_publish(missed ? NOTICE_MISSED : NOTICE_OVERRUN, name ?: unknown, details,
			       "%s", what);
}

/* Whatever libvirt did while the schedule was stopped to realign has gone unnoticed. */
static void follow_clock_step(void)
{
	struct schedule after CLEANUP(schedule_release) = { 0 };
	struct error ignored;

	alignment_check();
	followed_step_ns = schedule_read(&after, &ignored) ? 0 : after.state.clock_step_ns;
	reconcile_all_soon();
}

/* What the counters show is complete. The rest is found again by looking. */
static void follow_overflow(const struct schedule *schedule, u64 count)
{
	json_object *details = json_object_new_object();

	json_put_int(details, "count", (int64_t)count);
	notice_publish(
		NOTICE_OVERFLOWED, "kernel", details,
		"%llu events came faster than the agent could take them, and are lost; the counters in 'tt-vm list' have them all",
		count);
	reconcile_degraded_soon();
	if (schedule->state.clock_step_ns != followed_step_ns)
		follow_clock_step();
}

static bool has_miss(const struct ssm_ioc_event *notices, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (notices[i].kind == SSM_IOC_EVENT_MISS)
			return true;
	}
	return false;
}

/* With short slots, the kernel tells of a long stall once for each grain. */
static bool is_same_stall(const struct schedule *schedule, const struct ssm_ioc_event *notice,
			  u64 slots_apart)
{
	u64 slot_ns = schedule->platform.slot_ns;

	return notice->kind == SSM_IOC_EVENT_MISS && slots_are_short(slot_ns) &&
	       slots_apart * slot_ns < SHORTEST_GRAIN_NS + slot_ns;
}

static void drain(void)
{
	struct ssm_ioc_event *notices AUTO_FREE = allocate(BATCH, sizeof(*notices));
	struct schedule schedule CLEANUP(schedule_release) = { 0 };
	u64 expected = next_notice;
	size_t count = device_read_notices(&next_notice, notices, BATCH);
	struct error ignored;

	/* Without a schedule the tasks only lack their names. */
	if (!schedule_read(&schedule, &ignored) && has_miss(notices, count)) {
		/* Before a task that has ended is forgotten. */
		closings_publish();
		promises_gather_news(&schedule);
	}
	if (next_notice - expected > count)
		follow_overflow(&schedule, next_notice - expected - count);
	for (size_t i = 0; i < count; i++) {
		struct ssm_ioc_event first = notices[i];
		u64 last_slot = 0;
		u32 alike = 0;

		for (size_t j = i; first.kind && j < count; j++) {
			if (notices[j].kind == first.kind && notices[j].task == first.task) {
				notices[j].kind = 0;
				alike += !alike || !is_same_stall(&schedule, &first,
								  notices[j].slot - last_slot);
				last_slot = notices[j].slot;
			}
		}
		if (first.kind == SSM_IOC_EVENT_UNBOUND)
			reconcile_degraded_soon();
		else if (first.kind == SSM_IOC_EVENT_CLOCK_STEP)
			follow_clock_step();
		else if (first.kind == SSM_IOC_EVENT_MISS || first.kind == SSM_IOC_EVENT_OVERRUN)
			publish(&schedule, &first, alike);
	}
}

/* Reading the attribute is also what makes it wait for the next change. */
static bool read_counter(int fd, u64 *posted)
{
	char text[32] = "";

	if (pread(fd, text, sizeof(text) - 1, 0) <= 0)
		return false;
	*posted = strtoull(text, NULL, 10);
	return true;
}

static void stop_following(void)
{
	counter = sd_event_source_disable_unref(counter);
	pause_timer = sd_event_source_disable_unref(pause_timer);
}

static int on_pause_end(sd_event_source *source, uint64_t now, void *unused)
{
	return sd_event_source_set_enabled(counter, SD_EVENT_ONESHOT);
}

static int on_counter(sd_event_source *source, int fd, uint32_t events, void *unused)
{
	u64 posted;

	if (!read_counter(fd, &posted)) {
		stop_following();
		return 0;
	}
	if (posted != next_notice)
		drain();
	pause_timer = sd_event_source_disable_unref(pause_timer);
	return sd_event_add_time_relative(sd_event_source_get_event(source), &pause_timer,
					  CLOCK_MONOTONIC, PAUSE_US, 1, on_pause_end, NULL);
}

void kernel_notices_follow(sd_event *loop)
{
	int fd = open(SSM_SYSFS "events", O_RDONLY | O_CLOEXEC);

	stop_following();
	if (fd < 0)
		return;
	if (!read_counter(fd, &next_notice) ||
	    sd_event_add_io(loop, &counter, fd, EPOLLPRI, on_counter, NULL) < 0) {
		close(fd);
		return;
	}
	sd_event_source_set_io_fd_own(counter, true);
	sd_event_source_set_enabled(counter, SD_EVENT_ONESHOT);
}

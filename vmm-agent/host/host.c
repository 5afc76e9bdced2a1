// SPDX-License-Identifier: GPL-2.0-only
#include "host/host.h"

#include <pthread.h>

#include "device/control.h"

static _Atomic(const struct config *) config_in_force = &(const struct config){ 0 };
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static __thread const struct schedule *held_for;
static bool (*sweeper)(const struct schedule *schedule);

const struct config *host_config(void)
{
	return config_in_force;
}

void host_set_config(const struct config *config)
{
	config_in_force = config;
}

void host_set_sweeper(bool (*sweep)(const struct schedule *schedule))
{
	sweeper = sweep;
}

int host_lock(struct schedule *schedule, struct error *error)
{
	pthread_mutex_lock(&lock);
	held_for = schedule;
	if (schedule_read(schedule, error))
		return -1;
	return sweeper && sweeper(schedule) ? host_read_again(schedule, error) : 0;
}

struct schedule host_keep(struct schedule *locked)
{
	struct schedule kept = *locked;

	*locked = (struct schedule){ 0 };
	return kept;
}

void host_unlock(struct schedule *schedule)
{
	if (held_for != schedule)
		return;
	schedule_release(schedule);
	held_for = NULL;
	pthread_mutex_unlock(&lock);
}

int host_read_again(struct schedule *schedule, struct error *error)
{
	schedule_release(schedule);
	return schedule_read(schedule, error);
}

bool host_has_settings(const struct schedule *schedule, const struct platform *platform,
		       const struct timebase *timebase)
{
	const struct platform *running = &schedule->platform;

	return timebase_equal(&schedule->timebase, timebase) &&
	       running->slot_ns == platform->slot_ns &&
	       platform_dispatch_slots(running) == platform_dispatch_slots(platform) &&
	       running->housekeeping_budget == platform->housekeeping_budget &&
	       (!running->housekeeping_budget ||
		running->housekeeping_period == platform->housekeeping_period);
}

void host_note_full_cores(const struct schedule *schedule, const struct task *tasks, size_t count,
			  struct layout *layout, struct notes *notes)
{
	for (size_t i = 0; !schedule->platform.housekeeping_budget && i < count; i++) {
		for (u32 job = 0; job < tasks[i].nr_jobs; job++) {
			u32 core = tasks[i].jobs[job].core;

			if (tasks[i].background || layout_is_full(layout, core))
				notes_add(
					notes,
					"core %u has no %s left for the host's own threads, so the host may hang; turn 'housekeeping' on in the host's config",
					core,
					slots_are_short(schedule->platform.slot_ns) ? "time" :
										      "slot");
		}
	}
}

static void add_admitted(struct layout *layout, const struct admitted *admitted)
{
	const struct platform *platform = layout_platform(layout);
	struct task borrowed = admitted_as_task(admitted), task = task_copy(&borrowed);
	struct ssm_job_spec *jobs AUTO_FREE = task.jobs;
	struct error too_long;

	/* A trial of shorter slots leaves out what the module would not take there either. */
	if (platform->former_slot_ns &&
	    task_refine(&task, platform->former_slot_ns, platform->slot_ns, &too_long))
		return;
	for (u32 i = 0; i < task.nr_jobs; i++)
		layout_add(layout, &task, &jobs[i]);
}

struct layout *host_layout(const struct schedule *schedule,
			   bool (*leave_out)(const struct admitted *task, const void *context),
			   const void *context)
{
	struct layout *layout = layout_create(&schedule->platform);

	for_each_admitted(task, schedule) {
		if (admitted_recurs(task) && !(leave_out && leave_out(task, context)))
			add_admitted(layout, task);
	}
	return layout;
}

bool host_try_shortest_slots(const struct schedule *schedule, const struct error *error,
			     struct schedule *trial)
{
	struct config config = *host_config();
	struct error ignored;

	if (!error->needs_shorter_slots || schedule->platform.slot_ns % SHORTEST_SLOT_NS)
		return false;
	config.platform = platform_with_shortest_slots(&schedule->platform);
	if (platform_read(config.document, &config.platform, &ignored))
		return false;
	control_suit_config(&config);
	*trial = *schedule;
	trial->platform = config.platform;
	trial->platform.cores = schedule->platform.cores;
	return true;
}

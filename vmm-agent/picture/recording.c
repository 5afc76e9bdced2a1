// SPDX-License-Identifier: GPL-2.0-only
#include "picture/recording.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <tracefs.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/process.h"

struct recording {
	struct tracefs_instance *instance;
	sigset_t endings, former_mask;
};

/* The weighted majority of a slot, found in one pass. */
struct vote {
	pid_t tid;
	u64 lead_ns;
};

struct core_state {
	bool switched;
	u64 since_ns;
	pid_t tid;
};

struct reading {
	const struct picture *picture;
	u64 start_ns;
	struct vote *votes;
	struct core_state *cores;
	bool lost_events;
};

void recording_release(struct recording **recording)
{
	if (!*recording)
		return;
	if ((*recording)->instance) {
		tracefs_instance_destroy((*recording)->instance);
		tracefs_instance_free((*recording)->instance);
	}
	sigprocmask(SIG_SETMASK, &(*recording)->former_mask, NULL);
	free(*recording);
	*recording = NULL;
}

struct recording *recording_start(const struct cpus *cores, struct error *error)
{
	struct recording *recording = allocate(1, sizeof(*recording));
	char *name AUTO_FREE = format_text("tt-vm-%d", getpid()),
		   *list AUTO_FREE = cpus_text(cores);

	sigemptyset(&recording->endings);
	sigaddset(&recording->endings, SIGINT);
	sigaddset(&recording->endings, SIGTERM);
	sigaddset(&recording->endings, SIGHUP);
	sigprocmask(SIG_BLOCK, &recording->endings, &recording->former_mask);
	recording->instance = tracefs_instance_create(name);
	if (!recording->instance ||
	    tracefs_instance_file_write(recording->instance, "trace_clock", "mono") < 0 ||
	    tracefs_instance_set_affinity(recording->instance, list) < 0 ||
	    tracefs_event_enable(recording->instance, "sched", "sched_switch") < 0) {
		error_set_cause(error, errno, "cannot start tracing");
		recording_release(&recording);
	}
	return recording;
}

int recording_finish(struct recording *recording, u64 end_ns, struct error *error)
{
	for (u64 now = clock_ns(CLOCK_MONOTONIC); now < end_ns; now = clock_ns(CLOCK_MONOTONIC)) {
		struct timespec left = { (time_t)((end_ns - now) / NS_PER_SECOND),
					 (long)((end_ns - now) % NS_PER_SECOND) };

		if (sigtimedwait(&recording->endings, NULL, &left) > 0)
			return failed(error, "interrupted");
	}
	return tracefs_trace_off(recording->instance) ?
		       failed_by(error, errno, "cannot stop tracing") :
		       0;
}

static void count_run(struct reading *reading, size_t core, pid_t tid, u64 end_ns)
{
	size_t nr_slots = reading->picture->simulation->span.nr_slots;
	u64 from = ssm_max(reading->cores[core].since_ns, reading->start_ns);
	u64 slot_ns = reading->picture->slot_ns;

	for (u64 slot = (from - reading->start_ns) / slot_ns; from < end_ns && slot < nr_slots;
	     slot++) {
		struct vote *vote = &reading->votes[core * nr_slots + slot];
		u64 ran = ssm_min(end_ns, reading->start_ns + (slot + 1) * slot_ns) - from;

		if (vote->tid == tid)
			vote->lead_ns += ran;
		else if (vote->lead_ns >= ran)
			vote->lead_ns -= ran;
		else
			*vote = (struct vote){ tid, ran - vote->lead_ns };
		from += ran;
	}
}

static int on_switch(struct tep_event *event, struct tep_record *record, int cpu, void *context)
{
	struct reading *reading = context;
	unsigned long long previous, next;

	reading->lost_events |= record->missed_events != 0;
	if (tep_get_field_val(NULL, event, "prev_pid", record, &previous, 0) ||
	    tep_get_field_val(NULL, event, "next_pid", record, &next, 0))
		return 0;
	for (size_t core = 0; core < reading->picture->simulation->nr_cores; core++) {
		if (reading->picture->simulation->cores[core].cpu != (u32)cpu)
			continue;
		count_run(reading, core, (pid_t)previous, record->ts);
		reading->cores[core] = (struct core_state){ true, record->ts, (pid_t)next };
	}
	return 0;
}

/* With no switch at all, a thread that is runnable there has had the core throughout. */
static pid_t sole_runner(const struct picture *picture, size_t core, const pid_t *tids)
{
	u32 planned = picture->simulation->cores[core].timeline[0];
	struct thread_status status;

	if (planned != SLOT_IDLE && thread_read_status(tids[planned], &status) &&
	    status.is_runnable)
		return tids[planned];
	return 0;
}

static u32 entry_of(const struct picture *picture, const pid_t *tids, pid_t tid)
{
	for (u32 task = 0; tid && task < picture->simulation->nr_tasks; task++) {
		if (tids[task] == tid)
			return task;
	}
	return tid ? SLOT_OTHER : SLOT_IDLE;
}

int recording_fill(struct recording *recording, s64 epoch_ns, const pid_t *tids,
		   struct picture *picture, struct error *error)
{
	const struct simulation *simulation = picture->simulation;
	size_t count = simulation->nr_cores * simulation->span.nr_slots;
	struct vote *votes AUTO_FREE = allocate(count, sizeof(*votes));
	struct core_state *cores AUTO_FREE = allocate(simulation->nr_cores, sizeof(*cores));
	struct reading reading = { picture,
				   (u64)epoch_ns + simulation->span.first * picture->slot_ns, votes,
				   cores, false };
	struct tep_handle *formats =
		tracefs_local_events_system(NULL, (const char *const[]){ "sched", NULL });
	int result = formats ? tracefs_iterate_raw_events(formats, recording->instance, NULL, 0,
							  on_switch, &reading) :
			       -1;

	tep_free(formats);
	if (result < 0)
		return failed(
			error,
			"the kernel's trace is unreadable; check that tracefs is mounted on /sys/kernel/tracing");
	if (reading.lost_events)
		return failed(error, "the trace has lost events; try fewer --slots");
	for (size_t core = 0; core < simulation->nr_cores; core++)
		count_run(&reading, core,
			  cores[core].switched ? cores[core].tid : sole_runner(picture, core, tids),
			  SSM_NEVER);
	picture->ran = allocate(count, sizeof(*picture->ran));
	for (size_t i = 0; i < count; i++)
		picture->ran[i] = entry_of(picture, tids, votes[i].tid);
	return 0;
}

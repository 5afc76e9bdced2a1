// SPDX-License-Identifier: GPL-2.0-only
#include "picture/switch_trace.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <tracefs.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/process.h"

struct switch_trace {
	struct tracefs_instance *instance;
	sigset_t endings, former_mask;
};

/* The weighted majority of a slot, found in one pass. */
struct vote {
	u32 owner;
	u64 lead_ns;
};

struct core_state {
	bool switched;
	pid_t tid;
	u64 counted_ns; /* from the picture's start */
	struct vote vote; /* on the slot in which that is */
};

struct reading {
	struct picture *picture;
	const pid_t *tids;
	u64 start_ns;
	struct core_state *cores;
	bool lost_events;
};

void switch_trace_release(struct switch_trace **trace)
{
	if (!*trace)
		return;
	if ((*trace)->instance) {
		tracefs_instance_destroy((*trace)->instance);
		tracefs_instance_free((*trace)->instance);
	}
	sigprocmask(SIG_SETMASK, &(*trace)->former_mask, NULL);
	free(*trace);
	*trace = NULL;
}

struct switch_trace *switch_trace_start(const struct cpus *cores, struct error *error)
{
	struct switch_trace *trace = allocate(1, sizeof(*trace));
	char *name AUTO_FREE = format_text("tt-vm-%d", getpid()),
		   *list AUTO_FREE = cpus_text(cores);

	sigemptyset(&trace->endings);
	sigaddset(&trace->endings, SIGINT);
	sigaddset(&trace->endings, SIGTERM);
	sigaddset(&trace->endings, SIGHUP);
	sigprocmask(SIG_BLOCK, &trace->endings, &trace->former_mask);
	trace->instance = tracefs_instance_create(name);
	if (!trace->instance ||
	    tracefs_instance_file_write(trace->instance, "trace_clock", "mono") < 0 ||
	    tracefs_instance_set_affinity(trace->instance, list) < 0 ||
	    tracefs_event_enable(trace->instance, "sched", "sched_switch") < 0) {
		error_set_cause(error, errno, "cannot start tracing");
		switch_trace_release(&trace);
	}
	return trace;
}

int switch_trace_finish(struct switch_trace *trace, u64 end_ns, struct error *error)
{
	for (u64 now = clock_ns(CLOCK_MONOTONIC); now < end_ns; now = clock_ns(CLOCK_MONOTONIC)) {
		struct timespec left = { (time_t)((end_ns - now) / NS_PER_SECOND),
					 (long)((end_ns - now) % NS_PER_SECOND) };

		if (sigtimedwait(&trace->endings, NULL, &left) > 0)
			return failed(error, "interrupted");
	}
	return tracefs_trace_off(trace->instance) ? failed_by(error, errno, "cannot stop tracing") :
						    0;
}

static u32 owner_of(const struct reading *reading, pid_t tid)
{
	for (u32 task = 0; tid && task < reading->picture->simulation->nr_tasks; task++) {
		if (reading->tids[task] == tid)
			return task;
	}
	return tid ? OWNER_OTHER : OWNER_IDLE;
}

static void cast_vote(struct vote *vote, u32 owner, u64 ran_ns)
{
	if (vote->owner == owner)
		vote->lead_ns += ran_ns;
	else if (vote->lead_ns >= ran_ns)
		vote->lead_ns -= ran_ns;
	else
		*vote = (struct vote){ owner, ran_ns - vote->lead_ns };
}

/* Only a run's first and last slot need a vote. */
static void count_run(struct reading *reading, size_t core, pid_t tid, u64 until_ns)
{
	struct core_state *state = &reading->cores[core];
	struct track *track = &reading->picture->ran[core];
	u64 slot_ns = reading->picture->slot_ns, slot = state->counted_ns / slot_ns;
	u64 end_ns = ssm_min(ssm_max(until_ns, reading->start_ns) - reading->start_ns,
			     reading->picture->simulation->span.nr_slots * slot_ns);
	u32 owner = owner_of(reading, tid);

	if (end_ns <= state->counted_ns)
		return;
	cast_vote(&state->vote, owner, ssm_min(end_ns, (slot + 1) * slot_ns) - state->counted_ns);
	if (end_ns / slot_ns > slot) {
		track_extend(track, state->vote.owner, (u32)slot + 1);
		track_extend(track, owner, (u32)(end_ns / slot_ns));
		state->vote = (struct vote){ owner, end_ns % slot_ns };
	}
	state->counted_ns = end_ns;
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
		reading->cores[core].switched = true;
		reading->cores[core].tid = (pid_t)next;
	}
	return 0;
}

/* With no switch at all, a thread that is runnable there has had the core throughout. */
static pid_t sole_runner(const struct picture *picture, size_t core, const pid_t *tids)
{
	u32 planned = picture->simulation->cores[core].track.turns->owner;
	struct thread_status status;

	if (planned != OWNER_IDLE && thread_read_status(tids[planned], &status) &&
	    status.is_runnable)
		return tids[planned];
	return 0;
}

int switch_trace_fill(struct switch_trace *trace, s64 epoch_ns, const pid_t *tids,
		      struct picture *picture, struct error *error)
{
	const struct simulation *simulation = picture->simulation;
	struct core_state *cores AUTO_FREE = allocate(simulation->nr_cores, sizeof(*cores));
	struct reading reading = { picture, tids,
				   (u64)epoch_ns + simulation->span.first * picture->slot_ns, cores,
				   false };
	struct tep_handle *formats =
		tracefs_local_events_system(NULL, (const char *const[]){ "sched", NULL });
	int result = -1;

	picture->ran = allocate(simulation->nr_cores, sizeof(*picture->ran));
	if (formats)
		result = tracefs_iterate_raw_events(formats, trace->instance, NULL, 0, on_switch,
						    &reading);
	tep_free(formats);
	if (result < 0)
		return failed(
			error,
			"the kernel's trace is unreadable; check that tracefs is mounted on /sys/kernel/tracing");
	if (reading.lost_events)
		return failed(error, "the trace has lost events; choose a shorter time with --for");
	for (size_t core = 0; core < simulation->nr_cores; core++)
		count_run(&reading, core,
			  cores[core].switched ? cores[core].tid : sole_runner(picture, core, tids),
			  SSM_NEVER);
	return 0;
}

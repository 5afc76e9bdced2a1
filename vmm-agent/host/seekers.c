// SPDX-License-Identifier: GPL-2.0-only
#include "host/seekers.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/process.h"
#include "base/text.h"
#include "device/failure.h"
#include "host/events.h"
#include "host/host.h"
#include "host/owner.h"

#define PREFIX "seeks "
/* Linux keeps no more of a thread's name. */
#define THREAD_NAME_LIMIT 15
#define PATTERN_LIMIT 64
#define SOONEST_LOOK_NS (10 * NS_PER_MS)
#define PATIENCE_NS (5 * NS_PER_SECOND)

struct seeker {
	pid_t pid;
	u64 started_ns;
	u32 bind_flags;
	const char *pattern;
};

/* By task ID: "since_ns", the "tid" that matched at the last look, and whether it was "told". */
static json_object *memory;

static int add_pattern(json_object *name, json_object *patterns, struct error *error)
{
	const char *text;

	if (json_expect(name, json_type_string, error))
		return -1;
	text = json_object_get_string(name);
	if (!*text)
		return invalid(error, "a thread's name is empty");
	if (strlen(text) > PATTERN_LIMIT)
		return invalid(error, "'%.80s' is longer than %d bytes", text, PATTERN_LIMIT);
	if (strlen(text) > THREAD_NAME_LIMIT && !strpbrk(text, "*?[\\"))
		return invalid(
			error,
			"no thread can be named '%s', because Linux keeps only the first %d bytes of a name; 'ps -eLo comm' shows the names",
			text, THREAD_NAME_LIMIT);
	json_object_array_add(patterns, json_object_get(name));
	return 0;
}

int seekers_read(json_object *params, json_object **patterns, struct error *error)
{
	json_object *names = NULL, *name;
	uint64_t nr_real_time = 0;

	if (!json_has(params, "threads") && !json_has(params, "rt_threads"))
		return 0;
	if (json_read_array(params, "threads", &names, error) ||
	    json_read_number(params, "rt_threads", MAX_SOUGHT_THREADS, &nr_real_time, error))
		return -1;
	if (json_length(names) + nr_real_time - 1 >= MAX_SOUGHT_THREADS)
		return invalid(error, "%zu threads are asked for, but it must be 1 to %d",
			       json_length(names) + (size_t)nr_real_time, MAX_SOUGHT_THREADS);
	*patterns = json_object_new_array();
	json_for_each(name, names) {
		if (add_pattern(name, *patterns, error))
			return located(error, "threads");
	}
	while (nr_real_time--)
		json_object_array_add(*patterns, json_new_string(""));
	return 0;
}

void seeker_label(const char *pattern, struct ssm_ioc_binding *binding)
{
	struct thread_status status = { 0 };

	thread_read_status(binding->tid, &status);
	snprintf(binding->label, sizeof(binding->label), PREFIX "%d %llu %u %s", binding->tid,
		 (u64)status.started_ns, binding->flags, pattern);
	binding->tid = 0;
}

static bool seeker_of(const struct ssm_ioc_binding *binding, struct seeker *seeker)
{
	char *rest;

	if (binding->tid || !text_starts_with(binding->label, PREFIX))
		return false;
	seeker->pid = (pid_t)strtol(binding->label + strlen(PREFIX), &rest, 10);
	seeker->started_ns = strtoull(rest, &rest, 10);
	seeker->bind_flags = (u32)strtoul(rest, &rest, 10);
	seeker->pattern = rest + (*rest == ' ');
	return true;
}

static char *sought_text(const struct seeker *seeker)
{
	if (!*seeker->pattern)
		return format_text("a SCHED_FIFO or SCHED_RR thread of process %d", seeker->pid);
	return format_text("a thread of process %d named '%s'", seeker->pid, seeker->pattern);
}

void seeker_describe(const struct ssm_ioc_binding *binding, json_object *entry)
{
	char *text AUTO_FREE = NULL;
	struct seeker seeker;

	if (!seeker_of(binding, &seeker))
		return;
	text = sought_text(&seeker);
	json_put_string(entry, "awaits", text);
}

bool seekers_exist(const struct schedule *schedule)
{
	struct seeker seeker;

	for_each_admitted(task, schedule) {
		if (seeker_of(&task->info->binding, &seeker))
			return true;
	}
	return false;
}

struct candidate {
	pid_t tid; /* 0 once a task has claimed it */
	struct thread_status status;
};

/* The unbound threads of one process and its descendants. */
struct family {
	pid_t pid;
	size_t count;
	struct candidate *threads;
	bool lives; /* even if its first thread has ended */
};

static void family_release(struct family *family)
{
	free(family->threads);
}

/* A program's tasks follow one another, so its threads are read once. */
static void family_read(struct family *family, pid_t pid, const struct schedule *schedule)
{
	pid_t *tids AUTO_FREE = NULL;

	if (family->pid == pid)
		return;
	family_release(family);
	tids = process_family_threads(pid, &family->count);
	family->pid = pid;
	family->lives = false;
	family->threads = allocate(family->count, sizeof(*family->threads));
	for (size_t i = 0; i < family->count; i++) {
		struct candidate *thread = &family->threads[i];

		if (!thread_read_status(tids[i], &thread->status) || thread->status.is_exiting)
			continue;
		family->lives = true;
		if (!schedule_find_thread(schedule, tids[i]))
			thread->tid = tids[i];
	}
}

/* Of those that match, the one with the highest real-time priority, and then the oldest. */
static pid_t claim_thread(struct family *family, const char *pattern)
{
	struct candidate *best = NULL;
	pid_t tid;

	for (size_t i = 0; i < family->count; i++) {
		struct candidate *thread = &family->threads[i];
		int priority = thread->status.real_time_priority;

		if (thread->tid &&
		    (*pattern ? !fnmatch(pattern, thread->status.name, 0) : priority > 0) &&
		    (!best || priority > best->status.real_time_priority))
			best = thread;
	}
	if (!best)
		return 0;
	tid = best->tid;
	best->tid = 0;
	return tid;
}

static void tell_once(const struct admitted *task, json_object *known, const char *reason)
{
	if (!json_flag(known, "told"))
		event_publish(HOST_NOTED, task->info->name, NULL, "its slots are unused: %s",
			      reason);
	json_put_bool(known, "told", true);
}

static void bind_found(const struct schedule *schedule, const struct admitted *task,
		       const struct ssm_ioc_binding *binding, json_object *known)
{
	struct error error;

	if (failure_check_thread_in(schedule, binding->tid, &error) ||
	    device_bind(task->info->id, binding, &error))
		tell_once(task, known, error.message);
	else
		event_publish(HOST_NOTED, task->info->name, NULL, "thread %d now has its slots",
			      binding->tid);
}

/* Returns how soon to look again. A search that has gone on for long is made less often. */
static u64 look_for(const struct schedule *schedule, const struct admitted *task,
		    const struct seeker *seeker, struct family *family, json_object *known)
{
	u64 waited_ns = schedule->read_at_ns - (u64)json_int(known, "since_ns");
	pid_t seen_before = (pid_t)json_int(known, "tid"), tid;

	tid = claim_thread(family, seeker->pattern);
	json_put_int(known, "tid", tid);
	/* A new thread has its creator's name at first, and some only try a priority out. */
	if (tid && tid != seen_before)
		return SOONEST_LOOK_NS;
	if (tid) {
		bind_found(schedule, task,
			   &(struct ssm_ioc_binding){ tid, .flags = seeker->bind_flags }, known);
	} else if (waited_ns >= PATIENCE_NS) {
		char *sought AUTO_FREE = sought_text(seeker);
		char *reason AUTO_FREE = format_text("it still waits for %s", sought);

		tell_once(task, known, reason);
	}
	return ssm_min(ssm_max(waited_ns / 10, SOONEST_LOOK_NS), NS_PER_SECOND);
}

static bool is_same_process(const struct seeker *seeker)
{
	struct thread_status status;

	return thread_read_status(seeker->pid, &status) && status.started_ns == seeker->started_ns;
}

static json_object *recall(json_object *earlier, u32 id, u64 now_ns)
{
	char *key AUTO_FREE = format_text("%u", id);
	json_object *known = json_object_get(json_get(earlier, key)) ?: json_object_new_object();

	if (!json_has(known, "since_ns"))
		json_put_int(known, "since_ns", (int64_t)now_ns);
	json_object_object_add(memory, key, known);
	return known;
}

u64 seekers_look(void)
{
	struct family family CLEANUP(family_release) = { 0 };
	json_object *earlier AUTO_JSON = memory;
	LOCKED_SCHEDULE(schedule);
	u64 next_ns = SSM_NEVER;
	struct seeker seeker;
	struct error error;

	memory = json_object_new_object();
	if (host_lock(&schedule, &error))
		return 0;
	for_each_admitted(task, &schedule) {
		u64 again_ns = SSM_NEVER;

		if (!seeker_of(&task->info->binding, &seeker))
			continue;
		family_read(&family, seeker.pid, &schedule);
		if (family.lives && is_same_process(&seeker))
			again_ns = look_for(&schedule, task, &seeker, &family,
					    recall(earlier, task->info->id, schedule.read_at_ns));
		else if (!owner_give_up(task, &error))
			event_publish(HOST_REMOVED, task->info->name, NULL,
				      "its program ended before the thread for it was found");
		next_ns = ssm_min(next_ns, again_ns);
	}
	/* However many threads there are to read, this takes a tenth of the agent's time at most. */
	return next_ns == SSM_NEVER ?
		       0 :
		       ssm_max(next_ns, 10 * (clock_ns(CLOCK_BOOTTIME) - schedule.read_at_ns));
}

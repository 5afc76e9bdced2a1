// SPDX-License-Identifier: GPL-2.0-only
#include "host/idlers.h"

#include <pthread.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/process.h"
#include "base/text.h"
#include "host/events.h"
#include "host/owner.h"

/* A thread is idle if it uses less than one part in this many of the time that it may have. */
#define IDLE_PARTS 4
/* A sibling with no real-time policy must work this many times as much to count. */
#define BUSIER_TIMES 10

/* By task ID: "ran_ns", the "siblings" with their own run times if it idled, and any "warning". */
static json_object *samples;
static u64 sampled_at_ns;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

struct worker {
	pid_t tid;
	u64 ran_ns;
	struct thread_status status;
};

static bool works_harder(const struct worker *a, const struct worker *b)
{
	if (!a->status.real_time_priority != !b->status.real_time_priority)
		return a->status.real_time_priority;
	return a->ran_ns > b->ran_ns;
}

/* Notes each unbound sibling's run time in @now, and returns the busiest since @before. */
static struct worker find_worker(const struct schedule *schedule, pid_t tid, json_object *before,
				 json_object *now)
{
	char *path AUTO_FREE = format_text("/proc/%d/task", tid);
	DIR *folder CLEANUP(close_folder) = opendir(path);
	struct worker best = { 0 }, each = { 0 };

	/* Whoever bound another thread than the first has chosen it. */
	if (next_number(folder) != tid)
		return best;
	for (int i = 0; i < MAX_FAMILY_THREADS && (each.tid = next_number(folder)) > 0; i++) {
		char *key AUTO_FREE = format_text("%d", each.tid);
		u64 total_ns = thread_run_time_ns(each.tid);

		json_put_int(now, key, (int64_t)total_ns);
		if (!json_has(before, key) || total_ns <= (u64)json_int(before, key) ||
		    schedule_find_thread(schedule, each.tid))
			continue;
		each.ran_ns = total_ns - (u64)json_int(before, key);
		if (thread_read_status(each.tid, &each.status) && works_harder(&each, &best))
			best = each;
	}
	return best;
}

static void warn(const struct admitted *task, const struct worker *worker, json_object *before,
		 json_object *now)
{
	char *name AUTO_FREE = text_as_utf8(worker->status.name);
	char *warning AUTO_FREE = format_text(
		"thread %d has the slots but is mostly idle, while thread %d, '%s', works without any; start the program with %s",
		task->info->binding.tid, worker->tid, name,
		worker->status.real_time_priority ? "--rt-threads 1" : "--thread NAME");

	json_put_string(now, "warning", warning);
	if (!json_has(before, "warning"))
		event_publish(HOST_NOTED, task->info->name, NULL, "%s", warning);
}

static void sample_task(const struct schedule *schedule, const struct admitted *task,
			json_object *before, json_object *now)
{
	struct task timing = admitted_as_task(task);
	pid_t tid = task->info->binding.tid;
	u64 total_ns = thread_run_time_ns(tid), ran_ns = total_ns - (u64)json_int(before, "ran_ns");
	double allowed_ns = task_share(&timing) * (double)(schedule->read_at_ns - sampled_at_ns);
	struct worker worker;

	json_put_int(now, "ran_ns", (int64_t)total_ns);
	if (before && (double)ran_ns * IDLE_PARTS >= allowed_ns)
		return;
	worker = find_worker(schedule, tid, json_get(before, "siblings"),
			     json_put_object(now, "siblings"));
	if (worker.status.real_time_priority ||
	    worker.ran_ns > ssm_max(BUSIER_TIMES * ran_ns, NS_PER_MS))
		warn(task, &worker, before, now);
}

void idlers_check(const struct schedule *schedule)
{
	json_object *fresh;
	struct owner owner;

	if (schedule->read_at_ns - sampled_at_ns < NS_PER_SECOND)
		return;
	fresh = json_object_new_object();
	pthread_mutex_lock(&lock);
	for_each_admitted(task, schedule) {
		char *key AUTO_FREE = NULL;

		if (!task->info->binding.tid || !admitted_recurs(task) || owner_of(task, &owner))
			continue;
		key = format_text("%u", task->info->id);
		sample_task(schedule, task, json_get(samples, key), json_put_object(fresh, key));
	}
	json_object_put(samples);
	samples = fresh;
	pthread_mutex_unlock(&lock);
	sampled_at_ns = schedule->read_at_ns;
}

void idlers_describe(u32 task_id, json_object *entry)
{
	char *key AUTO_FREE = format_text("%u", task_id);

	pthread_mutex_lock(&lock);
	if (json_has(json_get(samples, key), "warning"))
		json_put_string(entry, "warning", json_string(json_get(samples, key), "warning"));
	pthread_mutex_unlock(&lock);
}

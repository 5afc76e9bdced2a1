// SPDX-License-Identifier: GPL-2.0-only
#include "watching/idle_threads.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/lock.h"
#include "base/process.h"
#include "base/text.h"
#include "host/notices.h"
#include "host/vm_label.h"

/* A thread is idle if it uses less than one part in this many of the time that it may have. */
#define IDLE_PARTS 4
/* A sibling with no real-time policy must work this many times as much to count. */
#define BUSIER_TIMES 10

struct run_time {
	pid_t tid;
	u64 total_ns;
};

struct sample {
	u32 task_id;
	u64 total_ns;
	/* Only if its thread idled. */
	size_t nr_siblings;
	struct run_time *siblings;
	char *warning;
};

/* In the order of their IDs, as the kernel lists them. */
static struct sample *samples;
static size_t nr_samples;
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

static int by_task_id(const void *left, const void *right)
{
	u32 a = ((const struct sample *)left)->task_id, b = ((const struct sample *)right)->task_id;

	return (a > b) - (a < b);
}

static const struct sample *find_sample(u32 task_id)
{
	struct sample key = { .task_id = task_id };

	return samples ? bsearch(&key, samples, nr_samples, sizeof(key), by_task_id) : NULL;
}

/* 0 if it was not there before. */
static u64 ran_since(const struct sample *before, struct run_time now)
{
	for (size_t i = 0; before && i < before->nr_siblings; i++) {
		if (before->siblings[i].tid == now.tid)
			return now.total_ns - ssm_min(before->siblings[i].total_ns, now.total_ns);
	}
	return 0;
}

/* Notes each sibling's run time in @now, and returns the busiest unbound one since @before. */
static struct worker find_worker(const struct schedule *schedule, pid_t tid,
				 const struct sample *before, struct sample *now)
{
	struct worker best = { 0 };
	PIDS(threads);

	pids_add_threads(&threads, tid);
	/* Whoever bound another thread than the first has chosen it. */
	if (!threads.count || threads.each[0] != tid)
		return best;
	now->siblings = allocate(threads.count, sizeof(*now->siblings));
	for (size_t i = 1; i < threads.count; i++) {
		struct run_time time = { threads.each[i], thread_run_time_ns(threads.each[i]) };
		struct worker each = { time.tid, .ran_ns = ran_since(before, time) };

		now->siblings[now->nr_siblings++] = time;
		if (each.ran_ns && !schedule_find_thread(schedule, each.tid) &&
		    thread_read_status(each.tid, &each.status) && works_harder(&each, &best))
			best = each;
	}
	return best;
}

static char *warning_of(const struct admitted *task, const struct worker *worker)
{
	char *name AUTO_FREE = text_as_utf8(worker->status.name);

	return format_text(
		"thread %d has the slots but is mostly idle, while thread %d, '%s', works without any; start the program with %s",
		task->info->binding.tid, worker->tid, name,
		worker->status.real_time_priority ? "--rt-threads 1" : "--thread NAME");
}

static struct sample take_sample(const struct schedule *schedule, const struct admitted *task)
{
	const struct sample *before = find_sample(task->info->id);
	struct task timing = admitted_as_task(task);
	pid_t tid = task->info->binding.tid;
	struct sample now = { task->info->id, .total_ns = thread_run_time_ns(tid) };
	u64 ran_ns = now.total_ns - (before ? before->total_ns : 0);
	double allowed_ns = task_share(&timing) * (double)(schedule->read_at_ns - sampled_at_ns);
	struct worker worker;

	if (before && (double)ran_ns * IDLE_PARTS >= allowed_ns)
		return now;
	worker = find_worker(schedule, tid, before, &now);
	if (!worker.status.real_time_priority &&
	    worker.ran_ns <= ssm_max(BUSIER_TIMES * ran_ns, NS_PER_MS))
		return now;
	now.warning = warning_of(task, &worker);
	if (!before || !before->warning)
		notice_publish(NOTICE_NOTED, task->info->name, NULL, "%s", now.warning);
	return now;
}

static void replace_samples(struct sample *fresh, size_t count)
{
	LOCK_IN_SCOPE(&lock);

	for (size_t i = 0; i < nr_samples; i++) {
		free(samples[i].siblings);
		free(samples[i].warning);
	}
	free(samples);
	samples = fresh;
	nr_samples = count;
}

void idle_threads_check(const struct schedule *schedule)
{
	struct vm_label label;
	struct sample *fresh;
	size_t count = 0;

	if (schedule->read_at_ns - sampled_at_ns < NS_PER_SECOND)
		return;
	fresh = allocate(schedule->nr_tasks, sizeof(*fresh));
	for_each_admitted(task, schedule) {
		if (task->info->binding.tid && admitted_recurs(task) &&
		    !vm_label_read(task, &label))
			fresh[count++] = take_sample(schedule, task);
	}
	replace_samples(fresh, count);
	sampled_at_ns = schedule->read_at_ns;
}

char *idle_threads_warning(u32 task_id)
{
	LOCK_IN_SCOPE(&lock);
	const struct sample *sample = find_sample(task_id);

	return sample && sample->warning ? copy_text(sample->warning) : NULL;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "picture/picture.h"

#include <stdlib.h>

static const char letters[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";

/* The tasks that have a slot or may wake get letters, in the order of the file. */
void picture_init(struct picture *picture, const struct simulation *simulation, u64 slot_ns)
{
	size_t next = 0;

	*picture = (struct picture){ simulation, slot_ns,
				     .letters = allocate(simulation->nr_tasks, 1) };
	for (size_t i = 0; i < simulation->nr_cores; i++) {
		for (size_t slot = 0; slot < simulation->span.nr_slots; slot++) {
			if (simulation->cores[i].timeline[slot] != SLOT_IDLE)
				picture->letters[simulation->cores[i].timeline[slot]] =
					SHARED_LETTER;
		}
	}
	for (size_t i = 0; i < simulation->nr_tasks && letters[next]; i++) {
		if (picture->letters[i] ||
		    (simulation->tasks[i].task->on_event && simulation->tasks[i].until))
			picture->letters[i] = letters[next++];
	}
}

void picture_release(struct picture *picture)
{
	free(picture->letters);
	free(picture->ran);
}

const u32 *picture_ran(const struct picture *picture, size_t core)
{
	return picture->ran ? picture->ran + core * picture->simulation->span.nr_slots : NULL;
}

enum window_part picture_window(const struct picture *picture, size_t task, size_t core,
				size_t slot)
{
	const struct simulated_task *life = &picture->simulation->tasks[task];
	u64 number = picture->simulation->span.first + slot;
	u64 into = life->task->period ? number % life->task->period : number - life->from;

	if (life->task->on_event)
		return WINDOW_NONE;
	for (u32 i = 0; number >= life->from && number < life->until && i < life->task->nr_jobs;
	     i++) {
		const struct ssm_job_spec *job = &life->task->jobs[i];

		if (job->core == picture->simulation->cores[core].cpu && into >= job->offset &&
		    into - job->offset < job->deadline &&
		    number - (into - job->offset) >= life->from)
			return into == job->offset ? WINDOW_START : WINDOW_INSIDE;
	}
	return WINDOW_NONE;
}

bool picture_has_row(const struct picture *picture, size_t task, size_t core)
{
	const struct task *spec = picture->simulation->tasks[task].task;

	if (!picture->letters[task] || picture->letters[task] == SHARED_LETTER)
		return false;
	for (u32 i = 0; i < spec->nr_jobs; i++) {
		if (spec->jobs[i].core == picture->simulation->cores[core].cpu)
			return true;
	}
	return false;
}

static int by_start(const void *key, const void *element)
{
	u32 start = *(const u32 *)key, other = ((const struct ssm_interval *)element)->start;

	return (start > other) - (start < other);
}

const struct ssm_interval *picture_interval(const struct picture *picture, size_t core, size_t slot)
{
	size_t count;
	const struct ssm_interval *intervals =
		ssm_table_intervals(picture->simulation->cores[core].table, &count);
	u32 start;

	if (!count)
		return NULL;
	start = (u32)((picture->simulation->span.first + slot) % intervals[count - 1].end);
	return bsearch(&start, intervals, count, sizeof(*intervals), by_start);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "picture/picture.h"

#include <stdlib.h>

static const char letters[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";

/* The tasks that have a slot or may wake get letters, in the order of the file. */
void picture_init(struct picture *picture, const struct simulation *simulation, u64 slot_ns)
{
	*picture = (struct picture){
		.simulation = simulation,
		.slot_ns = slot_ns,
		.ruler_start = simulation->span.first,
		.scaled = slots_are_short(slot_ns) || simulation->span.nr_slots > FEW_SLOTS,
		.letters = allocate(simulation->nr_tasks, 1),
	};
	for (size_t i = 0; i < simulation->nr_cores; i++) {
		const struct track *track = &simulation->cores[i].track;

		for (size_t turn = 0; turn < track->count; turn++) {
			if (track->turns[turn].owner != OWNER_IDLE)
				picture->letters[track->turns[turn].owner] = SHARED_LETTER;
		}
	}
	for (size_t i = 0; i < simulation->nr_tasks && letters[picture->nr_letters]; i++) {
		if (picture->letters[i] ||
		    (simulation->tasks[i].task->on_event && simulation->tasks[i].until))
			picture->letters[i] = letters[picture->nr_letters++];
	}
}

void picture_release(struct picture *picture)
{
	for (size_t i = 0; picture->ran && i < picture->simulation->nr_cores; i++)
		track_release(&picture->ran[i]);
	free(picture->ran);
	free(picture->letters);
}

/* Of this job of the task, the first release whose window ends after @slot. */
static u64 next_release(const struct simulated_task *life, const struct ssm_job_spec *job, u64 slot)
{
	const struct task *task = life->task;
	u64 earliest = ssm_max(slot + 1, life->from + job->deadline) - job->deadline, number;

	if (!task->period)
		return earliest == life->from ? earliest : SSM_NEVER;
	number = ssm_periods_before(task->period, task->fraction,
				    ssm_max(earliest, job->offset) - job->offset);
	return ssm_period_start(task->period, task->fraction, number) + job->offset;
}

bool picture_next_window(const struct picture *picture, size_t task, size_t core, u64 slot,
			 struct window *window)
{
	const struct simulated_task *life = &picture->simulation->tasks[task];
	const struct span *span = &picture->simulation->span;
	u64 limit = ssm_min(life->until, span->first + span->nr_slots), start = limit, end = 0;

	for (u32 i = 0; !life->task->on_event && i < life->task->nr_jobs; i++) {
		const struct ssm_job_spec *job = &life->task->jobs[i];
		u64 release = next_release(life, job, span->first + slot);

		if (job->core == picture->simulation->cores[core].cpu && release < start) {
			start = release;
			end = ssm_min(release + job->deadline, limit);
		}
	}
	*window = (struct window){ (s64)(start - span->first), (s64)(end - span->first) };
	return end > span->first + slot;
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

const struct ssm_interval *picture_interval(const struct picture *picture, size_t core, u32 slot)
{
	size_t count;
	const struct ssm_interval *intervals =
		simulated_intervals(&picture->simulation->cores[core], &count);
	u32 start;

	if (!count)
		return NULL;
	start = (u32)((picture->simulation->span.first + slot) % intervals[count - 1].end);
	return bsearch(&start, intervals, count, sizeof(*intervals), by_start);
}

struct short_text picture_time(const struct picture *picture, u64 slot)
{
	return time_text((picture->ruler_start + slot) * picture->slot_ns);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "textbook.h"

#include <stdlib.h>

#include "ssm/core/intervals.h"

struct job {
	u32 release;
	u32 due;
	u32 remaining;
	int demand;
	size_t interval;
};

struct textbook {
	u32 now;
	size_t nr_jobs;
	size_t nr_released;
	struct job *jobs; /* in the order of their releases */
	size_t nr_ready;
	struct job **ready; /* a binary heap, from index 1 */
	size_t nr_intervals;
	size_t current;
	struct ssm_interval *intervals;
};

static int by_release(const void *left, const void *right)
{
	const struct job *a = left, *b = right;

	return a->release == b->release ? a->demand - b->demand : a->release > b->release ? 1 : -1;
}

struct textbook *textbook_create(const struct ssm_demand *demands, size_t count)
{
	struct textbook *book = ssm_alloc(1, sizeof(*book));
	struct ssm_intervals *made = ssm_intervals_create(demands, count);
	const struct ssm_interval *intervals = ssm_intervals_list(made, &book->nr_intervals);

	book->intervals = ssm_alloc(book->nr_intervals, sizeof(*intervals));
	for (size_t i = 0; i < book->nr_intervals; i++)
		book->intervals[i] = intervals[i];
	book->nr_jobs = count;
	book->jobs = ssm_alloc(count, sizeof(*book->jobs));
	book->ready = ssm_alloc(count + 1, sizeof(struct job *));
	for (size_t i = 0; i < count; i++) {
		struct job *job = &book->jobs[i];

		*job = (struct job){ demands[i].offset, demands[i].offset + demands[i].deadline,
				     demands[i].budget, .demand = (int)i };
		while (intervals[job->interval].end < job->due)
			job->interval++;
	}
	qsort(book->jobs, count, sizeof(*book->jobs), by_release);
	ssm_intervals_destroy(made);
	return book;
}

void textbook_destroy(struct textbook *book)
{
	ssm_free(book->intervals);
	ssm_free(book->jobs);
	ssm_free(book->ready);
	ssm_free(book);
}

size_t textbook_intervals(const struct textbook *book)
{
	return book->nr_intervals;
}

static void add_ready(struct textbook *book, struct job *job)
{
	size_t at = ++book->nr_ready;

	for (; at > 1 && job->due < book->ready[at / 2]->due; at /= 2)
		book->ready[at] = book->ready[at / 2];
	book->ready[at] = job;
}

static void remove_earliest(struct textbook *book)
{
	struct job *last = book->ready[book->nr_ready--];
	size_t at = 1;

	for (size_t child = 2; child <= book->nr_ready; at = child, child *= 2) {
		child += child < book->nr_ready &&
			 book->ready[child + 1]->due < book->ready[child]->due;
		if (last->due <= book->ready[child]->due)
			break;
		book->ready[at] = book->ready[child];
	}
	book->ready[at] = last;
}

/* The job's own interval gains a slot, and so does each that it had borrowed from. */
static void update_spare(struct textbook *book, const struct job *ran)
{
	book->intervals[book->current].spare--;
	for (size_t i = ran ? ran->interval + 1 : 0; i-- > book->current;) {
		if (book->intervals[i].spare++ >= 0)
			break;
	}
}

int textbook_step(struct textbook *book)
{
	struct job *best;

	if (book->now == book->intervals[book->current].end)
		book->current++;
	while (book->nr_released < book->nr_jobs &&
	       book->jobs[book->nr_released].release <= book->now)
		add_ready(book, &book->jobs[book->nr_released++]);
	best = book->nr_ready ? book->ready[1] : NULL;
	if (best && !--best->remaining)
		remove_earliest(book);
	update_spare(book, best);
	book->now++;
	return best ? best->demand : -1;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "textbook.h"

#include "ssm/core/table.h"

struct job {
	u32 release;
	u32 due;
	u32 remaining;
	size_t interval;
};

struct textbook {
	u32 now;
	size_t nr_jobs;
	struct job *jobs;
	size_t nr_intervals;
	size_t current;
	struct ssm_interval *intervals;
};

struct textbook *textbook_create(const struct ssm_demand *demands, size_t count)
{
	struct textbook *book = ssm_alloc(1, sizeof(*book));
	struct ssm_table *table = ssm_table_create(demands, count);
	const struct ssm_interval *intervals = ssm_table_intervals(table, &book->nr_intervals);

	book->intervals = ssm_alloc(book->nr_intervals, sizeof(*intervals));
	for (size_t i = 0; i < book->nr_intervals; i++)
		book->intervals[i] = intervals[i];
	book->nr_jobs = count;
	book->jobs = ssm_alloc(count, sizeof(*book->jobs));
	for (size_t i = 0; i < count; i++) {
		struct job *job = &book->jobs[i];

		*job = (struct job){ demands[i].offset, demands[i].offset + demands[i].deadline,
				     .remaining = demands[i].budget };
		while (intervals[job->interval].end < job->due)
			job->interval++;
	}
	ssm_table_destroy(table);
	return book;
}

void textbook_destroy(struct textbook *book)
{
	ssm_free(book->intervals);
	ssm_free(book->jobs);
	ssm_free(book);
}

size_t textbook_intervals(const struct textbook *book)
{
	return book->nr_intervals;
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
	struct job *best = NULL;

	if (book->now == book->intervals[book->current].end)
		book->current++;
	for (struct job *job = book->jobs; job < book->jobs + book->nr_jobs; job++) {
		if (job->remaining && job->release <= book->now && (!best || job->due < best->due))
			best = job;
	}
	if (best)
		best->remaining--;
	update_spare(book, best);
	book->now++;
	return best ? (int)(best - book->jobs) : -1;
}

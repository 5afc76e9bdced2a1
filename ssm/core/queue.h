/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The EDF queue: jobs in deadline order, released or not.
 *
 * Each subtree knows its earliest release, so the pick is one descent and a
 * release is no event. A slot in which thousands of jobs are released costs the
 * same O(log n) as any other.
 */
#ifndef SSM_QUEUE_H
#define SSM_QUEUE_H

#include "model.h"

/* A recurring job, standing at its first unfinished release. */
struct ssm_job {
	u64 release;
	u64 due;
	u64 until; /* no release at or after this; SSM_NEVER for a steady job */
	u64 rank; /* unique; the lower wins between equal deadlines */
	u32 period; /* 0 if it is released once */
	u32 budget;
	u32 remaining; /* 0 once it has no release left */
	u32 offset;
	struct ssm_fraction fraction;

	int height;
	u64 earliest_release;
	struct ssm_job *parent;
	struct ssm_job *child[2];
};

struct ssm_queue {
	struct ssm_job *root;
};

/* Sets @job to @demand's first release at or after @start. */
void ssm_job_init(struct ssm_job *job, const struct ssm_demand *demand, u64 start, u64 rank);

/* These two are for a recurring job, count from its present release, and disregard @until. */
u64 ssm_job_releases_before(const struct ssm_job *job, u64 slot);
u64 ssm_job_later_release(const struct ssm_job *job, u64 count);

void ssm_queue_add(struct ssm_queue *queue, struct ssm_job *job);
void ssm_queue_remove(struct ssm_queue *queue, struct ssm_job *job);
/* Moves @job on to its next release, or out of the queue if it has none. */
void ssm_queue_advance(struct ssm_queue *queue, struct ssm_job *job);
/* The same, @count times over. */
void ssm_queue_advance_by(struct ssm_queue *queue, struct ssm_job *job, u64 count);

/* The job that is due first, released or not. */
struct ssm_job *ssm_queue_first(const struct ssm_queue *queue);
/* The job that is due after @job, or NULL. */
struct ssm_job *ssm_queue_next(const struct ssm_job *job);
/* The earliest release, or SSM_NEVER. */
u64 ssm_queue_earliest(const struct ssm_queue *queue);
/* The earliest release among all but @job, which is in the queue. */
u64 ssm_queue_earliest_other(const struct ssm_queue *queue, const struct ssm_job *job);
/* The released job that is due first. No release changes the answer before @valid_until. */
struct ssm_job *ssm_queue_pick(const struct ssm_queue *queue, u64 now, u64 *valid_until);

#endif /* SSM_QUEUE_H */

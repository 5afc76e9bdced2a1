/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All that a core with event-triggered jobs may be asked for from the present on.
 *
 * No one forecast covers it, since those jobs can start at any slot. The core is safe exactly
 * if no interval is asked for more slots than it has, and an interval is asked for most when
 * every event-triggered job starts with it. So there is one forecast for each start that matters.
 */
#ifndef SSM_OUTLOOK_H
#define SSM_OUTLOOK_H

#include "forecast.h"

struct ssm_job_list {
	struct ssm_job *each;
	size_t count;
};

struct ssm_outlook {
	u64 now;
	u32 cycle; /* of the steady jobs; may be 0 */
	struct ssm_job_list timed;
	/* The event-triggered jobs twice: token by token as they stand, and with a whole budget. */
	struct ssm_job_list lots;
	struct ssm_job_list servers;
};

bool ssm_outlook_init(struct ssm_outlook *outlook, size_t nr_jobs, size_t nr_servers);
void ssm_outlook_release(struct ssm_outlook *outlook);
/* Copies @job in, unless it has no release left. */
void ssm_job_list_add(struct ssm_job_list *list, const struct ssm_job *job);

/*
 * SSM_OK if no deadline can be missed. The steady jobs are known to be feasible. Takes its
 * work off *@effort, and refuses once that is 0. It also refuses, with effort left, where
 * ssm_forecast_busy_period_fits() gives up.
 */
enum ssm_result ssm_outlook_check(const struct ssm_outlook *outlook, u64 *effort);
/*
 * The largest budget of a further job with this release and deadline. With a short cycle it
 * refuses once *@effort is 0. Without one it soon makes do with a lower bound.
 */
enum ssm_result ssm_outlook_spare(const struct ssm_outlook *outlook, u64 release, u32 deadline,
				  u64 *effort, u32 *spare);

#endif /* SSM_OUTLOOK_H */

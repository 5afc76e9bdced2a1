/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A private copy of a core's jobs, run ahead under EDF with every budget used up.
 *
 * EDF is optimal on one core, and an early finish never makes it miss. So a
 * forecast without a miss is a guarantee, and one with a miss is a proof that
 * no schedule would do.
 */
#ifndef SSM_FORECAST_H
#define SSM_FORECAST_H

#include "queue.h"

struct ssm_forecast {
	u64 now;
	u64 missed; /* the deadline at which a run failed */
	u64 steps; /* jobs added and run */
	size_t nr_jobs;
	size_t nr_ending; /* unfinished jobs that have a last release */
	struct ssm_job *jobs;
	struct ssm_queue queue;
};

bool ssm_forecast_init(struct ssm_forecast *forecast, size_t capacity);
void ssm_forecast_release(struct ssm_forecast *forecast);
/* Empties it. */
void ssm_forecast_restart(struct ssm_forecast *forecast, u64 now);
/* Copies @job in, unless it has no release left. */
void ssm_forecast_add(struct ssm_forecast *forecast, const struct ssm_job *job);
/* Adds @demand as from slot 0. */
void ssm_forecast_add_demand(struct ssm_forecast *forecast, const struct ssm_demand *demand);
/* @cycle if it is one of the steady jobs, with at most SSM_MAX_RELEASES. Otherwise 0. */
u32 ssm_forecast_short_cycle(const struct ssm_forecast *forecast, u32 cycle);

/* Runs up to slot @end. Returns false if a deadline is missed. */
bool ssm_forecast_run(struct ssm_forecast *forecast, u64 end);

/*
 * For the calls below, the steady jobs are known to be feasible, with this @cycle, which may be 0.
 *
 * The first two take their work off *@effort, and return false with that at 0 if it runs out.
 * They also return false, with effort left, if only steady jobs remain and neither an idle
 * instant nor the end of a short cycle comes soon. An idle instant is one by which all earlier
 * releases are finished. It helps to let a job start later.
 */

/* Is no deadline ever missed? */
bool ssm_forecast_settles(struct ssm_forecast *forecast, u32 cycle, u64 *effort);
/* Is none missed before the next idle instant? */
bool ssm_forecast_busy_period_fits(struct ssm_forecast *forecast, u32 cycle, u64 *effort);
/*
 * The least number of slots from now to a slot at or after @from that the jobs due by then leave,
 * or fewer if that is too much work to find. This uses the forecast up.
 */
u64 ssm_forecast_least_slack(struct ssm_forecast *forecast, u64 from, u32 cycle);

#endif /* SSM_FORECAST_H */

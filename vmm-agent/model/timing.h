/* SPDX-License-Identifier: GPL-2.0-only */
/* The way from the durations that users write to a job in slots. */
#ifndef MODEL_TIMING_H
#define MODEL_TIMING_H

#include "model/platform.h"
#include "model/rate.h"

struct timing {
	struct duration budget;
	struct duration period;
	struct duration deadline;
	struct duration offset;
	struct duration rate; /* as in a dump, whose period is only the whole slots */
	bool on_event;
	bool needs_whole_period;
};

/* Overrides @timing with the members that are there. */
int timing_read(json_object *object, struct timing *timing, struct error *error);
/* Both fill in the defaults, check the rules, and note in @notes what they have rounded. */
int timing_to_job(const struct timing *timing, const struct platform *platform,
		  struct period *period, struct ssm_job_spec *job, struct notes *notes,
		  struct error *error);
int timing_to_aperiodic(const struct timing *timing, const struct platform *platform,
			struct ssm_job_spec *job, struct notes *notes, struct error *error);

#endif /* MODEL_TIMING_H */

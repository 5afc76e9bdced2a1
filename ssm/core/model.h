/* SPDX-License-Identifier: GPL-2.0-only */
/* The task model, its limits, and the words of a refusal. All times are in slots. */
#ifndef SSM_MODEL_H
#define SSM_MODEL_H

#include "shim.h"

#define SSM_MAX_CPUS 8192U /* CPU numbers are below this */
#define SSM_MAX_CORES 1024U
#define SSM_MAX_TASKS 16384U
#define SSM_MAX_JOBS 65536U /* in all tasks together */
#define SSM_MAX_PARTS 16777215U /* of a fraction */
#define SSM_MAX_CYCLE 2147483647U /* a longer one is given as 0 */
#define SSM_MAX_RELEASES 1048576U /* of a cycle that is gone through */
#define SSM_MAX_DEADLINE 4000000000U /* of an aperiodic job */
/* An event-triggered job's slots come back on time for this many wake-ups in a period. */
#define SSM_MAX_LOTS 32U
#define SSM_MAX_SERVERS 4U /* event-triggered jobs of one task: its own, and those of updates */
/* What one decision may cost, in deadlines that are added up. */
#define SSM_MAX_EFFORT 33554432U
#define SSM_EFFORT_PER_JOB 16U /* for one that goes through a queue */
#define SSM_EFFORT_PER_STEP 4U /* of a forecast from the present state */
#define SSM_EFFORT_PER_DIVISOR 8U /* for the greatest common divisor of two periods */

enum ssm_result {
	SSM_OK,
	SSM_REFUSED,
	SSM_INVALID,
	SSM_NO_MEMORY,
	SSM_TOO_SLOW, /* slots kept passing faster than the change could be made */
};

struct ssm_job_spec {
	u32 core; /* a CPU number */
	u32 offset; /* from the period's start */
	u32 deadline; /* from the release */
	u32 budget;
};

/*
 * A period that is no whole number of slots is @over / @parts of a slot longer, and period k
 * begins in the slot in which its exact start falls. Both are 0 for a whole one. @parts periods
 * come to whole slots, and to no more than 32 bits hold.
 */
struct ssm_fraction {
	u32 over;
	u32 parts;
};

/*
 * Jobs are in order of their offsets. An event-triggered task has one, with no offset, and its
 * period has no fraction.
 */
struct ssm_task_spec {
	u32 period;
	u32 nr_jobs;
	const struct ssm_job_spec *jobs;
	bool on_event;
	struct ssm_fraction fraction;
};

/* One job of a periodic task, as the core that runs it sees it. */
struct ssm_demand {
	u32 period;
	u32 offset;
	u32 deadline;
	u32 budget;
	bool on_event;
	struct ssm_fraction fraction;
};

/* The values are part of the device's interface. */
enum ssm_reason {
	SSM_FITS = 0,
	SSM_OVERLOAD = 1, /* .needed slots of every .cycle */
	SSM_CLASH = 2, /* there is room, but not by .slot of the .cycle */
	SSM_LONG_CYCLE = 3, /* never given: a cycle may have any length */
	SSM_NO_SPARE = 4, /* .needed slots, but there are only .spare before the deadline */
	SSM_NO_BOUNDARY = 5, /* no cycle boundary within reach allows the switch */
	SSM_TOO_MANY = 6, /* .needed jobs are above SSM_MAX_JOBS, or else the tasks are too many */
	SSM_CROWDED = 7, /* at the worst, .needed slots are due within .length */
	SSM_TOO_HARD = 8, /* it may fit; .needed within .length is the doubt, if they are not 0 */
	SSM_UNSETTLED = 9, /* SSM_MAX_SERVERS earlier forms of the task have yet to end */
};

/* A cycle above SSM_MAX_CYCLE is given as that, with .needed in proportion. */
struct ssm_refusal {
	enum ssm_reason reason;
	u32 core;
	u32 largest_budget;
	u32 cycle;
	union {
		u32 slot;
		u32 spare;
		u32 length;
	};
	u32 period;
	u32 nearby_period;
	u32 shortest_deadline; /* 0 if no longer deadline would help */
	u64 needed;
};

bool ssm_demand_valid(const struct ssm_demand *demand);
/* Also checks that the windows are in order and do not overlap. */
bool ssm_task_spec_valid(const struct ssm_task_spec *spec);
struct ssm_demand ssm_demand_of(const struct ssm_task_spec *spec, u32 index);

/* The slots after which its periods begin at the same places again. */
static inline u64 ssm_repeats_after(u32 period, struct ssm_fraction fraction)
{
	return fraction.parts ? (u64)period * fraction.parts + fraction.over : period;
}

/* The slot in which period number @number begins. */
u64 ssm_period_start(u32 period, struct ssm_fraction fraction, u64 number);

/* How many periods begin before @slot. That is also the number of the next to begin. */
static inline u64 ssm_periods_before(u32 period, struct ssm_fraction fraction, u64 slot)
{
	u64 slots = ssm_repeats_after(period, fraction);

	if (!fraction.parts)
		return (slot + period - 1) / period;
	return slot / slots * fraction.parts + (slot % slots * fraction.parts + slots - 1) / slots;
}

/* Of @count elements of @array, in rising order of @member, the first where that is above @value. */
#define ssm_first_above(array, count, member, value)                \
	({                                                          \
		size_t low_ = 0, high_ = (count);                   \
		while (low_ < high_) {                              \
			size_t middle_ = low_ + (high_ - low_) / 2; \
			if ((array)[middle_].member <= (value))     \
				low_ = middle_ + 1;                 \
			else                                        \
				high_ = middle_;                    \
		}                                                   \
		low_;                                               \
	})

/* What a wake-up costs at least: the switch to it, the switch back, and as much again to run. */
#define SSM_DISPATCHES_PER_WAKE_UP 3

u64 ssm_common_divisor(u64 a, u64 b);
/* The least one, or 0 if either is 0 or the result is above 2^62. */
u64 ssm_common_multiple(u64 a, u64 b);
/* The same up to SSM_MAX_CYCLE. For a period with a fraction, give ssm_repeats_after(). */
u32 ssm_extend_cycle(u32 cycle, u32 period);
u32 ssm_cycle_of(const struct ssm_demand *demands, size_t count);
/* The releases in a @cycle of @demands, which book at most the core. SSM_NEVER if it is 0. */
u64 ssm_releases_in(const struct ssm_demand *demands, size_t count, u64 cycle);

/*
 * The test for one core: SSM_OK only if all of @demands meet their deadlines. It is exact unless
 * it says SSM_TOO_HARD. Those from @first_new on are the candidates. With a @refusal, it also
 * finds the reason, the largest budget to which cutting the candidates would help, and the
 * shortest deadline to which extending them would. Advice always passes this test, but where
 * the effort runs out it is not the nearest that would.
 */
enum ssm_result ssm_check(const struct ssm_demand *demands, size_t count, size_t first_new,
			  struct ssm_refusal *refusal);

#endif /* SSM_MODEL_H */

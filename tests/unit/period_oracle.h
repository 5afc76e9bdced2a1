/* SPDX-License-Identifier: GPL-2.0-only */
/* EDF from release to release, for periods of any length. It shares no code with the core. */
#ifndef PERIOD_ORACLE_H
#define PERIOD_ORACLE_H

#include "unit.h"

#define MAX_DEMANDS 8

#define wide unsigned __int128

struct set {
	size_t count;
	struct ssm_demand demands[MAX_DEMANDS];
};

static inline u64 parts_of(const struct ssm_demand *demand)
{
	return demand->fraction.parts ? demand->fraction.parts : 1;
}

static inline u64 period_in_parts(const struct ssm_demand *demand)
{
	return demand->period * parts_of(demand) + demand->fraction.over;
}

static inline u64 release_of(const struct ssm_demand *demand, u64 number)
{
	return demand->offset + (u64)((wide)number * period_in_parts(demand) / parts_of(demand));
}

static inline u64 first_number_from(const struct ssm_demand *demand, u64 slot)
{
	u64 number = (u64)((wide)slot * parts_of(demand) / period_in_parts(demand));

	for (number -= !!number; release_of(demand, number) < slot;)
		number++;
	return number;
}

static inline bool is_overloaded(const struct set *set)
{
	wide used = 0, all = 1;

	for (const struct ssm_demand *job = set->demands; job < set->demands + set->count; job++) {
		used = used * period_in_parts(job) + all * job->budget * parts_of(job);
		assert_false(__builtin_mul_overflow(all, period_in_parts(job), &all));
	}
	return used > all;
}

/* From @start to the first idle instant. Event-triggered jobs begin at @start. */
static inline bool misses_from(const struct set *set, u64 start)
{
	u64 number[MAX_DEMANDS], release[MAX_DEMANDS], left[MAX_DEMANDS], now = start;
	const struct ssm_demand *jobs = set->demands;

	for (size_t i = 0; i < set->count; i++) {
		number[i] = first_number_from(&jobs[i], start);
		release[i] = jobs[i].on_event ? start : release_of(&jobs[i], number[i]);
		left[i] = jobs[i].budget;
	}
	for (;;) {
		u64 due = ~0ULL, next = ~0ULL, slots;
		bool is_busy = false;
		size_t best = 0;

		for (size_t i = 0; i < set->count; i++) {
			is_busy |= release[i] < now || release[i] == start;
			if (release[i] > now && release[i] < next)
				next = release[i];
			if (release[i] <= now && release[i] + jobs[i].deadline < due) {
				due = release[i] + jobs[i].deadline;
				best = i;
			}
		}
		if (!is_busy)
			return false;
		if (now + left[best] > due)
			return true;
		slots = left[best] < next - now ? left[best] : next - now;
		now += slots;
		left[best] -= slots;
		if (left[best])
			continue;
		left[best] = jobs[best].budget;
		release[best] = jobs[best].on_event ? release[best] + jobs[best].period :
						      release_of(&jobs[best], ++number[best]);
	}
}

/* In a busy period that starts at @from, or at a timed release in the @length slots after it. */
static inline bool misses_within(const struct set *set, u64 from, u64 length)
{
	if (is_overloaded(set) || misses_from(set, from))
		return true;
	for (const struct ssm_demand *job = set->demands; job < set->demands + set->count; job++) {
		for (u64 number = first_number_from(job, from);
		     !job->on_event && release_of(job, number) < from + length; number++) {
			if (misses_from(set, release_of(job, number)))
				return true;
		}
	}
	return false;
}

#endif /* PERIOD_ORACLE_H */

// SPDX-License-Identifier: GPL-2.0-only
#include "oracle.h"

#include <stdlib.h>

#define MAX_CORES 4

#define for_each_stream(stream, oracle)                                \
	for (typeof(&(oracle)->streams[0]) stream = (oracle)->streams; \
	     (stream) < (oracle)->streams + (oracle)->count; (stream)++)

void oracle_add(struct oracle *oracle, struct stream stream)
{
	if (oracle->count == ORACLE_MAX_STREAMS || stream.core >= MAX_CORES)
		abort();
	oracle->streams[oracle->count++] = stream;
}

void oracle_remove(struct oracle *oracle, int task)
{
	int kept = 0;

	for_each_stream(stream, oracle) {
		if (stream->task != task)
			oracle->streams[kept++] = *stream;
	}
	oracle->count = kept;
}

bool oracle_has_task(const struct oracle *oracle, int task)
{
	for_each_stream(stream, oracle) {
		if (stream->task == task)
			return true;
	}
	return false;
}

void oracle_sleep(struct oracle *oracle, int task)
{
	oracle->awake[task] = false;
	for_each_stream(stream, oracle) {
		if (stream->task == task && stream->is_token && stream->remaining) {
			stream->remaining = 0;
			stream->ready = oracle->now;
		}
	}
}

static bool is_released_at(const struct stream *stream, long slot)
{
	if (!stream->period)
		return slot == stream->from;
	if (stream->is_token)
		return slot >= stream->from && slot < stream->until && slot >= stream->ready;
	return slot >= stream->from && slot < stream->until &&
	       slot % stream->period == stream->offset;
}

void oracle_begin_slot(struct oracle *oracle)
{
	for_each_stream(stream, oracle) {
		if (stream->is_token && !oracle->awake[stream->task])
			continue;
		if (is_released_at(stream, oracle->now)) {
			stream->ready = oracle->now + stream->period;
			stream->remaining = stream->budget;
			stream->due = oracle->now + stream->deadline;
		}
	}
}

static struct stream *most_urgent(struct oracle *oracle, int core, const int *only_task)
{
	struct stream *best = NULL;

	for_each_stream(stream, oracle) {
		if (stream->core == core && stream->remaining &&
		    (!only_task || stream->task == *only_task) &&
		    (!best || stream->due < best->due))
			best = stream;
	}
	return best;
}

bool oracle_give(struct oracle *oracle, int core, int task, bool finishes)
{
	struct stream *best = most_urgent(oracle, core, NULL);
	struct stream *given = most_urgent(oracle, core, &task);

	if (!best)
		return task == HOUSEKEEPING;
	if (!given || given->due != best->due)
		return false;
	given->remaining = finishes ? 0 : given->remaining - 1;
	return true;
}

bool oracle_end_slot(struct oracle *oracle)
{
	bool in_time = true;
	int kept = 0;

	oracle->now++;
	for_each_stream(stream, oracle) {
		in_time &= !stream->remaining || stream->due > oracle->now;
		if (stream->remaining || oracle->now < stream->until)
			oracle->streams[kept++] = *stream;
	}
	oracle->count = kept;
	return in_time;
}

/* A cycle boundary well after everything that happens only once. */
static long horizon(const struct oracle *oracle, long least)
{
	long end = least;

	for_each_stream(stream, oracle) {
		long last = stream->until < ORACLE_FOREVER ? stream->until + stream->deadline :
							     stream->from;

		end = last > end ? last : end;
	}
	return (end / ORACLE_CYCLE + 3) * ORACLE_CYCLE;
}

static bool runs_in_time(struct oracle *oracle, int core, long end, bool only_while_busy)
{
	while (oracle->now < end) {
		struct stream *best;

		oracle_begin_slot(oracle);
		best = most_urgent(oracle, core, NULL);
		if (best)
			best->remaining--;
		else if (only_while_busy)
			return true;
		if (!oracle_end_slot(oracle))
			return false;
	}
	return true;
}

/* Returns whether the core has tokens. */
static bool copy_awake(struct oracle *copy, const struct oracle *oracle, int core)
{
	bool has_tokens = false;

	copy->now = oracle->now;
	copy->count = 0;
	for (int task = 0; task < ORACLE_MAX_TASKS; task++)
		copy->awake[task] = true;
	for_each_stream(stream, oracle) {
		if (stream->core == core)
			oracle_add(copy, *stream);
		has_tokens |= stream->core == core && stream->is_token;
	}
	return has_tokens;
}

bool oracle_is_safe_awake(const struct oracle *oracle)
{
	struct oracle copy;

	for (int core = 0; core < MAX_CORES; core++) {
		copy_awake(&copy, oracle, core);
		if (!runs_in_time(&copy, core, horizon(oracle, oracle->now), false))
			return false;
	}
	return true;
}

bool oracle_is_safe(const struct oracle *oracle)
{
	long end = horizon(oracle, oracle->now);
	struct oracle copy;

	if (!oracle_is_safe_awake(oracle))
		return false;
	for (int core = 0; core < MAX_CORES; core++) {
		for (long start = oracle->now + 1;
		     start < end - ORACLE_CYCLE && copy_awake(&copy, oracle, core); start++) {
			copy.now = start;
			for_each_stream(stream, &copy)
				stream->remaining = stream->ready = 0;
			if (!runs_in_time(&copy, core, end, true))
				return false;
		}
	}
	return true;
}

bool oracle_is_feasible(const struct oracle *oracle)
{
	struct oracle steady = { 0 };

	for_each_stream(stream, oracle) {
		struct stream fresh = *stream;

		fresh.from = 0;
		fresh.ready = 0;
		fresh.remaining = 0;
		if (stream->until == ORACLE_FOREVER)
			oracle_add(&steady, fresh);
	}
	return oracle_is_safe(&steady);
}

long oracle_spare(const struct oracle *oracle, int core, long deadline)
{
	long length = horizon(oracle, oracle->now + deadline) - oracle->now, end = length;
	long *due = calloc((size_t)(length + 1), sizeof(*due)), spare = 0, sum = 0;

	if (!due)
		abort();
	for_each_stream(stream, oracle) {
		if (stream->core == core && stream->remaining)
			due[stream->due - oracle->now] += stream->remaining;
		for (long at = 0; stream->core == core && at + stream->deadline <= length; at++)
			due[at + stream->deadline] +=
				is_released_at(stream, oracle->now + at) ? stream->budget : 0;
	}
	/* Backwards, an interval to each deadline. The new job's deadline splits one. */
	for (long start = length - 1; start >= 0; start--) {
		if (start && !due[start] && start != deadline)
			continue;
		spare = end - start - due[end] + (spare < 0 ? spare : 0);
		sum += end <= deadline && spare > 0 ? spare : 0;
		end = start;
	}
	free(due);
	return sum;
}

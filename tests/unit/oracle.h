/* SPDX-License-Identifier: GPL-2.0-only */
/* Brute-force EDF, slot by slot. It shares no code and no shortcut with the core. */
#ifndef ORACLE_H
#define ORACLE_H

#include <stdbool.h>

/* Every period divides this. */
#define ORACLE_CYCLE 120
#define ORACLE_FOREVER (1L << 40)
#define ORACLE_MAX_STREAMS 256
#define ORACLE_MAX_TASKS 24
#define HOUSEKEEPING (-1)

/* One job of a task, released in each period from slot .from to before slot .until. */
struct stream {
	int task;
	int core;
	long period; /* 0 for one release, at .from */
	long offset, deadline, budget;
	long from, until;
	long remaining, due;
	/* One slot of an event-triggered job, released whenever it is ready and its task awake. */
	bool is_token;
	long ready;
};

struct oracle {
	long now;
	bool awake[ORACLE_MAX_TASKS];
	int count;
	struct stream streams[ORACLE_MAX_STREAMS];
};

void oracle_add(struct oracle *oracle, struct stream stream);
void oracle_remove(struct oracle *oracle, int task);
bool oracle_has_task(const struct oracle *oracle, int task);
void oracle_sleep(struct oracle *oracle, int task);

/* Is every deadline met from the present state on, if no task sleeps any more? */
bool oracle_is_safe_awake(const struct oracle *oracle);
/* The same, and also if all tokens are released together at any later slot. */
bool oracle_is_safe(const struct oracle *oracle);
/* Are the streams that never end feasible from slot 0? */
bool oracle_is_feasible(const struct oracle *oracle);
/* The textbook's sum of positive spare capacities, from intervals that are made afresh. */
long oracle_spare(const struct oracle *oracle, int core, long deadline);

/* A slot of the real schedule: begin, then one call for each core, then end. */
void oracle_begin_slot(struct oracle *oracle);
/* False unless EDF allows giving the slot to @task; HOUSEKEEPING also stands for idle. */
bool oracle_give(struct oracle *oracle, int core, int task, bool finishes);
/* False if a deadline is missed. */
bool oracle_end_slot(struct oracle *oracle);

#endif /* ORACLE_H */

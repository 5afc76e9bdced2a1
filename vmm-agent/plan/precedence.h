/* SPDX-License-Identifier: GPL-2.0-only */
/* What the precedences alone say about when tasks can run. */
#ifndef PLAN_PRECEDENCE_H
#define PLAN_PRECEDENCE_H

#include "model/workload.h"

/* In slots from the period's start. */
struct node {
	bool chained; /* it has a predecessor or a successor */
	bool has_successor;
	u32 start, end; /* its own window */
	u32 length; /* the least that the window can be cut to */
	u64 earliest_start;
	u32 latest_end;
	u64 work_after; /* the longest chain that follows it */
	size_t nr_predecessors;
	size_t *predecessors;
};

struct graph {
	size_t count;
	struct node *nodes; /* one for each task */
	size_t *order; /* predecessors first */
	size_t too_late; /* the task that a chain leaves too little time, or else @count */
};

/* Fails on a circle, or a chain that is too long. The graph must be released even then. */
int graph_build(const struct workload *workload, struct graph *graph, struct error *error);
void graph_release(struct graph *graph);

#endif /* PLAN_PRECEDENCE_H */

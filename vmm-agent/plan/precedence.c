// SPDX-License-Identifier: GPL-2.0-only
#include "plan/precedence.h"

#include <stdlib.h>

#include "model/duration.h"

enum visit { UNSEEN, OPEN, SORTED };

struct sorter {
	const struct workload *workload;
	struct graph *graph;
	enum visit *visits;
	size_t nr_sorted;
};

static void init_node(struct node *node, const struct task *task)
{
	const struct ssm_job_spec *last = &task->jobs[task->nr_jobs - 1];

	node->start = task->jobs->offset;
	node->end = last->offset + last->deadline;
	/* The windows of a list of jobs are the user's, and stay as they are. */
	node->length = task->nr_jobs > 1 ? node->end - node->start : last->budget;
	node->earliest_start = node->start;
	node->latest_end = node->end;
}

static int sort_from(struct sorter *sorter, size_t index, struct error *error)
{
	const struct node *node = &sorter->graph->nodes[index];
	const char *name = sorter->workload->tasks[index].name;

	if (sorter->visits[index] == SORTED)
		return 0;
	if (sorter->visits[index] == OPEN)
		return invalid(
			error,
			"tasks[%zu] ('%s'): after: the 'after' lists run in a circle, so this task would wait for itself",
			index, name);
	sorter->visits[index] = OPEN;
	for (size_t i = 0; i < node->nr_predecessors; i++) {
		if (sort_from(sorter, node->predecessors[i], error))
			return -1;
	}
	sorter->visits[index] = SORTED;
	sorter->graph->order[sorter->nr_sorted++] = index;
	return 0;
}

static int push_starts(const struct workload *workload, struct graph *graph, struct error *error)
{
	u64 slot_ns = workload->platform.slot_ns;

	for (size_t i = 0; i < graph->count; i++) {
		struct node *node = &graph->nodes[graph->order[i]];
		const char *slowest = "";

		for (size_t j = 0; j < node->nr_predecessors; j++) {
			const struct node *before = &graph->nodes[node->predecessors[j]];

			if (before->earliest_start + before->length > node->earliest_start) {
				node->earliest_start = before->earliest_start + before->length;
				slowest = workload->tasks[node->predecessors[j]].name;
			}
		}
		if (node->earliest_start + node->length <= node->end)
			continue;
		error_set(
			error, STATUS_REFUSED,
			"task '%s' needs %s within the first %s of its period, but comes after '%s', which cannot finish until %s into the period",
			workload->tasks[graph->order[i]].name,
			time_text(node->length * slot_ns).text, time_text(node->end * slot_ns).text,
			slowest, time_text(node->earliest_start * slot_ns).text);
		graph->too_late = graph->order[i];
		return -1;
	}
	return 0;
}

static void pull_ends(struct graph *graph)
{
	for (size_t i = graph->count; i--;) {
		const struct node *node = &graph->nodes[graph->order[i]];

		for (size_t j = 0; j < node->nr_predecessors; j++) {
			struct node *before = &graph->nodes[node->predecessors[j]];

			before->latest_end =
				(u32)ssm_min(before->latest_end, node->latest_end - node->length);
			before->work_after =
				ssm_max(before->work_after, node->work_after + node->length);
		}
	}
}

int graph_build(const struct workload *workload, struct graph *graph, struct error *error)
{
	size_t count = workload->nr_tasks;
	enum visit *visits AUTO_FREE = allocate(count, sizeof(*visits));
	struct sorter sorter = { workload, graph, visits, 0 };

	*graph = (struct graph){ count, allocate(count, sizeof(struct node)),
				 allocate(count, sizeof(size_t)), count };
	for (size_t i = 0; i < count; i++)
		init_node(&graph->nodes[i], &workload->tasks[i]);
	for (size_t i = 0; i < workload->nr_precedences; i++) {
		const struct precedence *precedence = &workload->precedences[i];
		struct node *node = &graph->nodes[precedence->after];

		node->predecessors =
			grow(node->predecessors, node->nr_predecessors, sizeof(size_t));
		node->predecessors[node->nr_predecessors++] = precedence->before;
		node->chained = true;
		graph->nodes[precedence->before].chained = true;
		graph->nodes[precedence->before].has_successor = true;
	}
	for (size_t i = 0; i < count; i++) {
		if (graph->nodes[i].chained && workload->tasks[i].background)
			return invalid(
				error,
				"tasks[%zu] ('%s'): background: a task that 'after' puts in order cannot also use idle slots, where it could run out of order",
				i, workload->tasks[i].name);
		if (sort_from(&sorter, i, error))
			return -1;
	}
	if (push_starts(workload, graph, error))
		return -1;
	pull_ends(graph);
	return 0;
}

void graph_release(struct graph *graph)
{
	for (size_t i = 0; i < graph->count; i++)
		free(graph->nodes[i].predecessors);
	free(graph->nodes);
	free(graph->order);
}

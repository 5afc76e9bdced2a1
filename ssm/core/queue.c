// SPDX-License-Identifier: GPL-2.0-only
/* An AVL tree, since the kernel's rbtree is not there outside the kernel. */
#include "queue.h"

/* An AVL tree this deep has millions of nodes, far above SSM_MAX_JOBS. */
#define MAX_DEPTH 32

enum side { EARLIER, LATER };

struct path {
	struct ssm_job **links[MAX_DEPTH];
	int depth;
};

void ssm_job_init(struct ssm_job *job, const struct ssm_demand *demand, u64 start, u64 rank)
{
	u64 release = demand->offset;

	if (!demand->period)
		release = start;
	else if (start > release)
		release += ssm_round_up(start - release, demand->period);

	job->release = release;
	job->due = release + demand->deadline;
	job->until = demand->period ? SSM_NEVER : release + 1;
	job->rank = rank;
	job->period = demand->period;
	job->budget = demand->budget;
	job->remaining = demand->budget;
}

static int height_of(const struct ssm_job *node)
{
	return node ? node->height : 0;
}

static u64 earliest_in(const struct ssm_job *node)
{
	return node ? node->earliest_release : SSM_NEVER;
}

static void summarise(struct ssm_job *node)
{
	int earlier = height_of(node->child[EARLIER]), later = height_of(node->child[LATER]);
	u64 below = ssm_min(earliest_in(node->child[EARLIER]), earliest_in(node->child[LATER]));

	node->height = 1 + (earlier > later ? earlier : later);
	node->earliest_release = ssm_min(node->release, below);
}

static void lift_child(struct ssm_job **link, int side)
{
	struct ssm_job *node = *link, *child = node->child[side];

	node->child[side] = child->child[!side];
	child->child[!side] = node;
	summarise(node);
	summarise(child);
	*link = child;
}

static void rebalance(struct ssm_job **link)
{
	struct ssm_job *node = *link, *child;
	int lean = height_of(node->child[LATER]) - height_of(node->child[EARLIER]);
	int side = lean > 0 ? LATER : EARLIER;

	child = node->child[side];
	if (!child || (lean >= -1 && lean <= 1)) {
		summarise(node);
		return;
	}
	if (child->child[!side] && child->child[!side]->height > height_of(child->child[side]))
		lift_child(&node->child[side], !side);
	lift_child(link, side);
}

static void rebalance_path(struct path *path)
{
	while (path->depth)
		rebalance(path->links[--path->depth]);
}

static bool goes_after(const struct ssm_job *job, const struct ssm_job *node)
{
	return job->due != node->due ? job->due > node->due : job->rank > node->rank;
}

/* The link that points to @job, or would; @path gets the links above it. */
static struct ssm_job **find_link(struct ssm_queue *queue, const struct ssm_job *job,
				  struct path *path)
{
	struct ssm_job **link = &queue->root;

	path->depth = 0;
	while (*link && *link != job) {
		path->links[path->depth++] = link;
		link = &(*link)->child[goes_after(job, *link)];
	}
	return link;
}

void ssm_queue_add(struct ssm_queue *queue, struct ssm_job *job)
{
	struct path path;

	job->child[EARLIER] = NULL;
	job->child[LATER] = NULL;
	summarise(job);
	*find_link(queue, job, &path) = job;
	rebalance_path(&path);
}

/* Puts the next job in order in the place of *@link, which has two children. */
static void replace_by_successor(struct ssm_job **link, struct path *path)
{
	struct ssm_job *job = *link, **lowest = &job->child[LATER], *successor;
	int below = path->depth + 1;

	path->links[path->depth++] = link;
	while ((*lowest)->child[EARLIER]) {
		path->links[path->depth++] = lowest;
		lowest = &(*lowest)->child[EARLIER];
	}
	successor = *lowest;
	*lowest = successor->child[LATER];
	successor->child[EARLIER] = job->child[EARLIER];
	successor->child[LATER] = job->child[LATER];
	*link = successor;
	if (below < path->depth)
		path->links[below] = &successor->child[LATER];
}

void ssm_queue_remove(struct ssm_queue *queue, struct ssm_job *job)
{
	struct path path;
	struct ssm_job **link = find_link(queue, job, &path);

	if (!*link)
		return;
	if (job->child[EARLIER] && job->child[LATER])
		replace_by_successor(link, &path);
	else
		*link = job->child[job->child[EARLIER] ? EARLIER : LATER];
	rebalance_path(&path);
}

void ssm_queue_advance(struct ssm_queue *queue, struct ssm_job *job)
{
	ssm_queue_remove(queue, job);
	if (!job->period || job->release + job->period >= job->until) {
		job->remaining = 0;
		return;
	}
	job->release += job->period;
	job->due += job->period;
	job->remaining = job->budget;
	ssm_queue_add(queue, job);
}

struct ssm_job *ssm_queue_first(const struct ssm_queue *queue)
{
	struct ssm_job *node = queue->root;

	while (node && node->child[EARLIER])
		node = node->child[EARLIER];
	return node;
}

u64 ssm_queue_earliest_other(const struct ssm_queue *queue, const struct ssm_job *job)
{
	u64 earliest = ssm_min(earliest_in(job->child[EARLIER]), earliest_in(job->child[LATER]));
	const struct ssm_job *node = queue->root;

	while (node != job) {
		bool side = goes_after(job, node);

		earliest = ssm_min(earliest, node->release);
		earliest = ssm_min(earliest, earliest_in(node->child[!side]));
		node = node->child[side];
	}
	return earliest;
}

struct ssm_job *ssm_queue_pick(const struct ssm_queue *queue, u64 now, u64 *valid_until)
{
	struct ssm_job *node = queue->root;
	u64 next_release = SSM_NEVER;

	if (earliest_in(node) > now) {
		*valid_until = earliest_in(node);
		return NULL;
	}
	while (node) {
		u64 before = earliest_in(node->child[EARLIER]);

		if (before <= now) {
			node = node->child[EARLIER];
			continue;
		}
		next_release = ssm_min(next_release, before);
		if (node->release <= now)
			break;
		next_release = ssm_min(next_release, node->release);
		node = node->child[LATER];
	}
	*valid_until = next_release;
	return node;
}

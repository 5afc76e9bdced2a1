// SPDX-License-Identifier: GPL-2.0-only
/* An AVL tree, since the kernel's rbtree is not there outside the kernel. */
#include "queue.h"

enum side { EARLIER, LATER };

void ssm_job_init(struct ssm_job *job, const struct ssm_demand *demand, u64 start, u64 rank)
{
	u64 release = demand->offset;

	if (!demand->period)
		release = start;
	else if (start > release)
		release += ssm_period_start(demand->period, demand->fraction,
					    ssm_periods_before(demand->period, demand->fraction,
							       start - release));

	job->release = release;
	job->due = release + demand->deadline;
	job->until = demand->period ? SSM_NEVER : release + 1;
	job->rank = rank;
	job->period = demand->period;
	job->budget = demand->budget;
	job->remaining = demand->budget;
	job->offset = demand->offset;
	job->fraction = demand->fraction;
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

static void set_child(struct ssm_job *node, int side, struct ssm_job *child)
{
	node->child[side] = child;
	if (child)
		child->parent = node;
}

/* Hangs @heir, which may be NULL, where @node hangs. */
static void replace(struct ssm_queue *queue, const struct ssm_job *node, struct ssm_job *heir)
{
	struct ssm_job *parent = node->parent;

	if (parent)
		parent->child[parent->child[LATER] == node] = heir;
	else
		queue->root = heir;
	if (heir)
		heir->parent = parent;
}

static inline void lift(struct ssm_queue *queue, struct ssm_job *node, struct ssm_job *child,
			int side)
{
	replace(queue, node, child);
	set_child(node, side, child->child[!side]);
	set_child(child, !side, node);
	summarise(node);
}

/* @child, on @side of @node, is two higher than its sibling. Returns the subtree's new top. */
static inline struct ssm_job *rotate(struct ssm_queue *queue, struct ssm_job *node,
				     struct ssm_job *child, int side)
{
	struct ssm_job *inner = child->child[!side];
	u64 earliest = node->earliest_release;
	int height = node->height;

	if (inner && inner->height > height_of(child->child[side])) {
		lift(queue, child, inner, !side);
		child = inner;
	}
	lift(queue, node, child, side);
	/* What is known above of the subtree, so that the repair can tell if that changes. */
	child->height = height;
	child->earliest_release = earliest;
	return child;
}

/* Mends the heights, the earliest releases and the balance, as far up as they are changed. */
static void repair(struct ssm_queue *queue, struct ssm_job *node)
{
	while (node) {
		struct ssm_job *earlier = node->child[EARLIER], *later = node->child[LATER];
		int left = height_of(earlier), right = height_of(later);
		int height = 1 + (left > right ? left : right);
		u64 earliest =
			ssm_min(node->release, ssm_min(earliest_in(earlier), earliest_in(later)));

		if (earlier && left > right + 1) {
			node = rotate(queue, node, earlier, EARLIER);
		} else if (later && right > left + 1) {
			node = rotate(queue, node, later, LATER);
		} else if (height != node->height || earliest != node->earliest_release) {
			node->height = height;
			node->earliest_release = earliest;
			node = node->parent;
		} else {
			return;
		}
	}
}

static bool goes_after(const struct ssm_job *job, const struct ssm_job *node)
{
	return job->due != node->due ? job->due > node->due : job->rank > node->rank;
}

void ssm_queue_add(struct ssm_queue *queue, struct ssm_job *job)
{
	struct ssm_job **link = &queue->root, *parent = NULL;

	while (*link) {
		parent = *link;
		link = goes_after(job, parent) ? &parent->child[LATER] : &parent->child[EARLIER];
	}
	*link = job;
	job->parent = parent;
	job->child[EARLIER] = NULL;
	job->child[LATER] = NULL;
	job->height = 1;
	job->earliest_release = job->release;
	repair(queue, parent);
}

/* Puts the next job in order in the place of @job, which has two children. */
static void replace_by_successor(struct ssm_queue *queue, const struct ssm_job *job)
{
	struct ssm_job *successor = job->child[LATER], *shortened;

	while (successor->child[EARLIER])
		successor = successor->child[EARLIER];
	shortened = successor->parent == job ? successor : successor->parent;
	replace(queue, successor, successor->child[LATER]);
	replace(queue, job, successor);
	set_child(successor, EARLIER, job->child[EARLIER]);
	set_child(successor, LATER, job->child[LATER]);
	successor->height = job->height;
	successor->earliest_release = job->earliest_release;
	repair(queue, shortened);
	repair(queue, successor);
}

void ssm_queue_remove(struct ssm_queue *queue, struct ssm_job *job)
{
	if (job->child[EARLIER] && job->child[LATER]) {
		replace_by_successor(queue, job);
		return;
	}
	replace(queue, job, job->child[EARLIER] ?: job->child[LATER]);
	repair(queue, job->parent);
}

static inline void advance(struct ssm_queue *queue, struct ssm_job *job, u64 slots)
{
	ssm_queue_remove(queue, job);
	if (!slots || job->release + slots >= job->until) {
		job->remaining = 0;
		return;
	}
	job->release += slots;
	job->due += slots;
	job->remaining = job->budget;
	ssm_queue_add(queue, job);
}

static SSM_SLOW_PATH u64 length_of_periods(const struct ssm_job *job, u64 count)
{
	u64 start = job->release - job->offset;
	u64 number = ssm_periods_before(job->period, job->fraction, start);

	return ssm_period_start(job->period, job->fraction, number + count) - start;
}

u64 ssm_job_releases_before(const struct ssm_job *job, u64 slot)
{
	if (slot <= job->release)
		return 0;
	if (!job->fraction.parts)
		return (slot - job->release - 1) / job->period + 1;
	return ssm_periods_before(job->period, job->fraction, slot - job->offset) -
	       ssm_periods_before(job->period, job->fraction, job->release - job->offset);
}

u64 ssm_job_later_release(const struct ssm_job *job, u64 count)
{
	return job->release +
	       (job->fraction.parts ? length_of_periods(job, count) : count * job->period);
}

void ssm_queue_advance(struct ssm_queue *queue, struct ssm_job *job)
{
	advance(queue, job, job->fraction.parts ? length_of_periods(job, 1) : job->period);
}

void ssm_queue_advance_by(struct ssm_queue *queue, struct ssm_job *job, u64 count)
{
	advance(queue, job,
		job->fraction.parts ? length_of_periods(job, count) : count * job->period);
}

struct ssm_job *ssm_queue_first(const struct ssm_queue *queue)
{
	struct ssm_job *node = queue->root;

	while (node && node->child[EARLIER])
		node = node->child[EARLIER];
	return node;
}

struct ssm_job *ssm_queue_next(const struct ssm_job *job)
{
	if (job->child[LATER])
		return ssm_queue_first(&(struct ssm_queue){ job->child[LATER] });
	while (job->parent && job->parent->child[LATER] == job)
		job = job->parent;
	return job->parent;
}

u64 ssm_queue_earliest(const struct ssm_queue *queue)
{
	return earliest_in(queue->root);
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

// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each job in turn is tried on each core. Where it does not fit, one of the bundles that are in its
 * way may be evicted, and is placed again later. A search that takes long starts again with the
 * jobs first that it most often found no core for.
 */
#include "plan/backtracking.h"

#include <stdlib.h>
#include <string.h>

/* Far more than a rounding error. */
#define TOLERANCE 1e-9
#define FIRST_RESTART_EFFORT 20000

static bool may_have(const struct item *item, u32 cpu)
{
	return cpus_has(&item->packed->cores, cpu);
}

static void init_parcel(struct packer *packer, struct parcel *parcel, struct bundle *bundle,
			struct item *items)
{
	*parcel = (struct parcel){ bundle, items, .leader = parcel };
	if (bundle->group && parcel > packer->parcels && parcel[-1].bundle->group == bundle->group)
		parcel->leader = parcel[-1].leader;
	for (size_t i = 0; i < bundle->count; i++) {
		struct packed_job *packed = &bundle->jobs[i];

		items[i] = (struct item){ parcel,
					  packed,
					  .slides = i < bundle->nr_sliding,
					  .is_apart = i < bundle->nr_apart,
					  .share = task_share_of(packed->task, packed->job.budget),
					  .nr_cores = cpus_count(&packed->cores) };
		parcel->share += items[i].share;
	}
}

static u64 kind_of(const struct packer *packer, u32 cpu)
{
	u64 kind = 0;

	for (size_t i = 0; i < packer->nr_items; i++) {
		const struct item *item = &packer->items[i];

		kind = kind * 0x100000001b3ULL + 1 + may_have(item, cpu) +
		       2ULL * (item->packed->job.core == cpu);
	}
	return kind;
}

static void init_bins(struct packer *packer)
{
	const struct platform *platform = packer->packing->platform;
	struct bin *model AUTO_FREE = allocate(cpus_count(&platform->cores), sizeof(*model));

	for_each_cpu(cpu, &platform->cores) {
		struct bin bin = { .cpu = cpu, .kind = kind_of(packer, cpu) };
		size_t alike = 0;

		for (size_t i = 0; i < packer->nr_bins; i++)
			alike += model[i].kind == bin.kind;
		if (alike < packer->nr_items)
			model[packer->nr_bins++] = bin;
	}
	packer->bins = allocate(packer->nr_bins * packer->packing->nr_hosts, sizeof(*model));
	for (u32 host = 0; host < packer->packing->nr_hosts; host++) {
		for (size_t i = 0; i < packer->nr_bins; i++) {
			model[i].host = host;
			packer->bins[host * packer->nr_bins + i] = model[i];
		}
	}
}

void packer_init(struct packer *packer, struct packing *packing)
{
	const struct platform *platform = packing->platform;
	struct item *next;

	*packer = (struct packer){ packing, .core_share = 1 };
	if (platform->housekeeping_budget)
		packer->core_share -=
			(double)platform->housekeeping_budget / platform->housekeeping_period;
	for_each_bundle(bundle, packing)
		packer->nr_items += bundle->count;
	packer->items = allocate(packer->nr_items, sizeof(*packer->items));
	packer->queue = allocate(packer->nr_items, sizeof(struct item *));
	packer->parcels = allocate(packing->count, sizeof(*packer->parcels));
	packer->jobs_on_host = allocate(packing->nr_hosts, sizeof(u32));
	next = packer->items;
	for (size_t i = 0; i < packing->count; next += packing->bundles[i++].count)
		init_parcel(packer, &packer->parcels[i], &packing->bundles[i], next);
	init_bins(packer);
	tester_init(&packer->tester, packing);
}

void packer_release(struct packer *packer)
{
	for (size_t i = 0; i < packer->nr_bins * packer->packing->nr_hosts; i++)
		free(packer->bins[i].items);
	free(packer->bins);
	free(packer->items);
	free(packer->queue);
	free(packer->parcels);
	free(packer->jobs_on_host);
	tester_release(&packer->tester);
}

static void put(struct packer *packer, struct item *item, struct bin *bin)
{
	packer->nr_used_bins += !bin->count;
	packer->jobs_on_host[bin->host]++;
	packer->unplaced_share -= item->share;
	item->parcel->leader->host = bin->host;
	item->parcel->leader->nr_placed++;
	bin_add(bin, item);
}

static void lift(struct packer *packer, struct item *item)
{
	struct bin *bin = item->bin;

	bin_remove(item);
	item->parcel->leader->nr_placed--;
	packer->unplaced_share += item->share;
	packer->jobs_on_host[bin->host]--;
	packer->nr_used_bins -= !bin->count;
}

/* NULL if it has none, or that is no TT core any more. */
static struct bin *home_of(const struct packer *packer, const struct item *item)
{
	for (size_t i = 0; item->packed->job.core != ANY_CORE && i < packer->nr_bins; i++) {
		if (packer->bins[i].cpu == item->packed->job.core)
			return &packer->bins[i];
	}
	return NULL;
}

static void reset_offset(struct parcel *parcel)
{
	parcel->offset = parcel->bundle->count ? parcel->bundle->jobs->job.offset : 0;
	parcel->first = parcel->offset;
	parcel->last = parcel->offset;
}

static void move_in(struct packer *packer, struct parcel *parcel)
{
	parcel->is_resident = true;
	reset_offset(parcel);
	for_each_item(item, parcel)
		put(packer, item, home_of(packer, item));
}

static void evict(struct packer *packer, struct parcel *parcel)
{
	parcel->is_resident = false;
	for_each_item(item, parcel) {
		lift(packer, item);
		packer->queue[packer->queue_length++] = item;
	}
}

static bool place_from(struct packer *packer, size_t index);
static bool make_fit(struct packer *packer, size_t index);

static bool is_exhausted(const struct packer *packer)
{
	return packer->tester.effort > packer->tester.effort_limit;
}

static void list_evictable(struct bin *bin, struct cluster *found)
{
	struct cluster cluster CLEANUP(cluster_release) = { 0 };

	cluster_find(bin, &cluster);
	for (size_t i = 0; i < cluster.nr_bins; i++) {
		for (size_t j = 0; j < cluster.bins[i]->count; j++) {
			struct parcel *parcel = cluster.bins[i]->items[j]->parcel;

			if (!parcel->is_resident || parcel->is_spared)
				continue;
			/* Only so that it is listed once. */
			parcel->is_spared = true;
			found->parcels =
				grow(found->parcels, found->nr_parcels, sizeof(struct parcel *));
			found->parcels[found->nr_parcels++] = parcel;
		}
	}
	for (size_t i = 0; i < found->nr_parcels; i++)
		found->parcels[i]->is_spared = false;
}

/* Offsets that were chosen while a resident was away need not fit beside it. */
static u32 *save_offsets(const struct packer *packer)
{
	u32 *offsets = allocate(packer->queue_length, sizeof(*offsets));

	for (size_t i = 0; i < packer->queue_length; i++)
		offsets[i] = packer->queue[i]->parcel->offset;
	return offsets;
}

static void restore_offsets(const struct packer *packer, const u32 *offsets)
{
	for (size_t i = 0; i < packer->queue_length; i++) {
		struct parcel *parcel = packer->queue[i]->parcel;

		parcel->offset = offsets[i];
		parcel->first = offsets[i];
		parcel->last = offsets[i];
	}
}

/* One of those in the way has to go. Each that has been tried stays in the later tries. */
static bool evict_for(struct packer *packer, size_t index)
{
	struct cluster in_the_way CLEANUP(cluster_release) = { 0 };
	u32 *offsets AUTO_FREE = save_offsets(packer);
	size_t length = packer->queue_length;

	list_evictable(packer->queue[index]->bin, &in_the_way);
	packer->moves_left--;
	for (size_t i = 0; i < in_the_way.nr_parcels && !is_exhausted(packer); i++) {
		evict(packer, in_the_way.parcels[i]);
		if (make_fit(packer, index))
			return true;
		packer->queue_length = length;
		move_in(packer, in_the_way.parcels[i]);
		restore_offsets(packer, offsets);
		in_the_way.parcels[i]->is_spared = true;
	}
	packer->moves_left++;
	for (size_t i = 0; i < in_the_way.nr_parcels; i++)
		in_the_way.parcels[i]->is_spared = false;
	return false;
}

/* The item has just been put on a bin. */
static bool make_fit(struct packer *packer, size_t index)
{
	struct bin *bin = packer->queue[index]->bin;

	packer->tester.effort++;
	if (bin->share <= packer->core_share + TOLERANCE && bin_fits(&packer->tester, bin))
		return place_from(packer, index + 1);
	return packer->moves_left && evict_for(packer, index);
}

static bool has_sibling_on(const struct item *item, const struct bin *bin)
{
	for (size_t i = 0; item->is_apart && i < bin->count; i++) {
		if (bin->items[i]->parcel == item->parcel && bin->items[i]->is_apart)
			return true;
	}
	return false;
}

static bool try_bin(struct packer *packer, size_t index, struct bin *bin)
{
	struct item *item = packer->queue[index];

	if (!may_have(item, bin->cpu) || has_sibling_on(item, bin) ||
	    (!bin->count && packer->nr_used_bins >= packer->most_bins))
		return false;
	put(packer, item, bin);
	if (make_fit(packer, index))
		return true;
	lift(packer, item);
	return false;
}

static bool is_on_its_own(const struct packer *packer, const struct item *item)
{
	const struct bundle *bundle = item->parcel->bundle;

	return !item->slides && (!item->is_apart || bundle->nr_apart == 1) &&
	       (packer->packing->nr_hosts == 1 || (bundle->count == 1 && !bundle->group));
}

/* Could they swap cores in any placement? Then only one of the two ways is tried. */
static bool are_twins(const struct packer *packer, const struct item *a, const struct item *b)
{
	const struct packed_job *left = a->packed, *right = b->packed;
	bool are_siblings = a->parcel == b->parcel && a->slides == b->slides &&
			    a->is_apart == b->is_apart;

	return left->job.core == ANY_CORE && !memcmp(&left->job, &right->job, sizeof(left->job)) &&
	       periods_equal(task_period(left->task), task_period(right->task)) &&
	       left->task->on_event == right->task->on_event &&
	       (are_siblings || (is_on_its_own(packer, a) && is_on_its_own(packer, b))) &&
	       !memcmp(&left->cores, &right->cores, sizeof(left->cores));
}

/* Room that is smaller than every job to come is no room, unless something may be evicted. */
static bool has_room_for_the_rest(struct packer *packer, size_t index)
{
	size_t nr_bins = packer->nr_bins * packer->packing->nr_hosts;
	double smallest = packer->moves_left ? -1 : 1;
	double room = (double)(ssm_min(packer->most_bins, nr_bins) - packer->nr_used_bins) *
		      packer->core_share;

	for (size_t i = index; i < packer->queue_length; i++) {
		if (packer->queue[i]->share < smallest)
			smallest = packer->queue[i]->share;
	}
	for (const struct bin *bin = packer->bins; bin < packer->bins + nr_bins; bin++) {
		if (bin->count && packer->core_share - bin->share + TOLERANCE >= smallest)
			room += packer->core_share - bin->share;
	}
	packer->tester.effort += 1 + (nr_bins + packer->queue_length - index) / 32;
	return packer->unplaced_share <= room + TOLERANCE;
}

/* Of empty cores that are alike, and of empty hosts, the first stands for all. */
static bool has_empty_likeness_before(const struct packer *packer, const struct bin *bin)
{
	const struct bin *first = &packer->bins[bin->host * packer->nr_bins];

	if (bin->host && !packer->jobs_on_host[bin->host - 1])
		return true;
	for (const struct bin *other = bin; other-- > first;) {
		if (!other->count && other->kind == bin->kind)
			return true;
	}
	return false;
}

static bool place_from(struct packer *packer, size_t index)
{
	struct bin *bin = packer->bins, *end = bin + packer->nr_bins * packer->packing->nr_hosts,
		   *home;
	struct item *item;

	if (index == packer->queue_length)
		return true;
	item = packer->queue[index];
	if (!has_room_for_the_rest(packer, index))
		return false;
	home = home_of(packer, item);
	if (home && try_bin(packer, index, home))
		return true;
	if (item->parcel->leader->nr_placed) {
		bin += item->parcel->leader->host * packer->nr_bins;
		end = bin + packer->nr_bins;
	}
	if (index && are_twins(packer, packer->queue[index - 1], item))
		bin = packer->queue[index - 1]->bin;
	for (; bin < end && !is_exhausted(packer); bin++) {
		if (bin != home && (bin->count || !has_empty_likeness_before(packer, bin)) &&
		    try_bin(packer, index, bin))
			return true;
	}
	item->dead_ends += !is_exhausted(packer);
	return false;
}

static int hardest_first(const void *left, const void *right)
{
	const struct item *a = *(struct item *const *)left, *b = *(struct item *const *)right;

	if (a->parcel->weight != b->parcel->weight)
		return a->parcel->weight < b->parcel->weight ? 1 : -1;
	/* With several hosts, a bundle's jobs stay together. */
	if (a->parcel->weight > 0 && a->parcel != b->parcel)
		return a->parcel > b->parcel ? 1 : -1;
	if (a->weight != b->weight)
		return a->weight < b->weight ? 1 : -1;
	return a > b ? 1 : -1;
}

static void weigh(struct packer *packer, struct parcel *parcel, u64 all_dead_ends)
{
	parcel->weight = 0;
	for_each_item(item, parcel) {
		const struct ssm_job_spec *job = &item->packed->job;

		if (item->weight <= 0)
			item->weight = item->share + 0.25 * job->budget / job->deadline +
				       (item->nr_cores == 1);
		if (all_dead_ends)
			item->weight += (double)item->dead_ends / (double)all_dead_ends;
		item->dead_ends = 0;
		if (packer->packing->nr_hosts > 1)
			parcel->weight += item->weight;
	}
}

static bool is_at_home(const struct packer *packer, struct parcel *parcel)
{
	for_each_item(item, parcel) {
		if (!home_of(packer, item))
			return false;
	}
	return true;
}

/* Returns false if a bundle that may not move has lost its core. */
static bool set_up(struct packer *packer, const struct bounds *bounds)
{
	u64 dead_ends = 0;

	for (size_t i = 0; i < packer->nr_items; i++) {
		dead_ends += packer->items[i].dead_ends;
		if (packer->items[i].bin)
			lift(packer, &packer->items[i]);
	}
	packer->queue_length = 0;
	packer->unplaced_share = 0;
	packer->most_bins = bounds->most_bins;
	packer->moves_left = bounds->most_moves;
	for (struct parcel *parcel = packer->parcels;
	     parcel < packer->parcels + packer->packing->count; parcel++) {
		enum standing standing = parcel->bundle->standing;

		weigh(packer, parcel, dead_ends);
		packer->unplaced_share += parcel->share;
		parcel->is_resident = false;
		parcel->is_spared = standing == BUNDLE_IS_FIXED;
		reset_offset(parcel);
		if (standing == BUNDLE_IS_FIXED && !is_at_home(packer, parcel))
			return false;
		if (standing == BUNDLE_IS_FIXED ||
		    (standing == BUNDLE_MAY_MOVE && !bounds->moves_all &&
		     is_at_home(packer, parcel))) {
			move_in(packer, parcel);
			continue;
		}
		for_each_item(item, parcel)
			packer->queue[packer->queue_length++] = item;
	}
	qsort(packer->queue, packer->queue_length, sizeof(struct item *), hardest_first);
	return true;
}

/* They may not, under other housekeeping than they were admitted with. */
static bool residents_fit(struct packer *packer)
{
	for (size_t i = 0; i < packer->nr_bins; i++) {
		if (packer->bins[i].count && !bin_fits(&packer->tester, &packer->bins[i]))
			return false;
	}
	return true;
}

enum outcome packer_search(struct packer *packer, struct bounds bounds)
{
	struct tester *tester = &packer->tester;
	u64 limit = tester->effort + bounds.effort;
	/* Enough to try each job on each core once. */
	u64 stint = FIRST_RESTART_EFFORT + packer->nr_items * packer->nr_items * 100;

	while (tester->effort < limit && packer->nr_items <= MAX_PACKED_JOBS) {
		tester->in_doubt = false;
		tester->effort_limit = ssm_min(tester->effort + stint, limit);
		if (set_up(packer, &bounds) && residents_fit(packer) && place_from(packer, 0))
			return FOUND;
		if (!is_exhausted(packer))
			return tester->in_doubt ? UNDECIDED : NONE_EXISTS;
		stint += stint / 4;
	}
	return UNDECIDED;
}

// SPDX-License-Identifier: GPL-2.0-only
/*
 * Offsets are ruled out a range at a time, as in fixed_window.c. Wherever in a range a window lies,
 * its budget is due within the range's whole span, and a fixed window covers the middle of that
 * span. A range in which even those two demands do not fit is dropped, and any other is halved.
 */
#include "plan/bins.h"

#include <stdlib.h>

#include "ssm/core/feasibility.h"

#define REMEMBERED_SETS 65536
#define TEST_EFFORT_PER_JOB (2ULL * SSM_EFFORT_PER_JOB)
/* So that one hopeless cluster does not use up the whole search. */
#define MOST_TESTS_FOR_OFFSETS 4000

struct remembered {
	u64 key;
	enum ssm_verdict verdict;
};

static u32 divide_grid(u32 grid, u32 time)
{
	return time ? (u32)ssm_common_divisor(grid ?: time, time) : grid;
}

void tester_init(struct tester *tester, const struct packing *packing)
{
	const struct platform *platform = packing->platform;
	u32 grid = platform->housekeeping_budget ? divide_grid(platform->housekeeping_budget,
							       platform->housekeeping_period) :
						   0;

	for_each_bundle(bundle, packing) {
		grid = divide_grid(divide_grid(grid, bundle->first_offset), bundle->last_offset);
		for (size_t i = 0; i < bundle->count; i++) {
			const struct packed_job *packed = &bundle->jobs[i];
			u32 times[] = { packed->task->fraction.parts ? 1 : packed->task->period,
					packed->job.offset, packed->job.deadline,
					packed->job.budget };

			for (size_t j = 0; j < ARRAY_SIZE(times); j++)
				grid = divide_grid(grid, times[j]);
		}
	}
	*tester = (struct tester){ platform, grid ?: 1,
				   .memory = allocate(REMEMBERED_SETS, sizeof(*tester->memory)) };
}

void tester_release(struct tester *tester)
{
	free(tester->memory);
}

void bin_add(struct bin *bin, struct item *item)
{
	if (bin->count == bin->room)
		bin->items = grow(bin->items, bin->room++, sizeof(struct item *));
	bin->items[bin->count++] = item;
	bin->share += item->share;
	item->bin = bin;
}

void bin_remove(struct item *item)
{
	struct bin *bin = item->bin;
	size_t i = bin->count - 1;

	while (bin->items[i] != item)
		i--;
	bin->items[i] = bin->items[--bin->count];
	bin->share -= item->share;
	item->bin = NULL;
}

static struct ssm_demand demand_of(const struct task *task, u32 offset, u32 deadline, u32 budget)
{
	return (struct ssm_demand){ .period = task->period,
				    .offset = offset,
				    .deadline = deadline,
				    .budget = budget,
				    .on_event = task->on_event,
				    .fraction = task->fraction };
}

/* Returns how many it has written, which is one or two. */
static size_t write_demands(const struct item *item, struct ssm_demand *demands)
{
	const struct ssm_job_spec *job = &item->packed->job;
	const struct task *task = item->packed->task;
	u32 first = item->slides ? item->parcel->first : job->offset;
	u32 spread = item->slides ? item->parcel->last - first : 0;
	u32 covered = job->deadline == job->budget && spread && spread < job->budget ?
			      job->budget - spread :
			      0;

	demands[0] = demand_of(task, first, job->deadline + spread, job->budget - covered);
	if (covered)
		demands[1] = demand_of(task, first + spread, covered, covered);
	return covered ? 2 : 1;
}

/* The finish of SplitMix64. */
static u64 mix(u64 value)
{
	value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9ULL;
	value = (value ^ (value >> 27)) * 0x94d049bb133111ebULL;
	return value ^ (value >> 31);
}

/* The same whatever their order. */
static u64 key_of(const struct ssm_demand *demands, size_t count)
{
	u64 key = 1;

	for (const struct ssm_demand *demand = demands; demand < demands + count; demand++) {
		u64 part = mix((u64)demand->period << 32 | demand->offset);

		part = mix(part + ((u64)demand->deadline << 32 | demand->budget));
		key += mix(part + ((u64)demand->fraction.parts << 33 |
				   (u64)demand->fraction.over << 1 | demand->on_event));
	}
	return key;
}

static bool passes(struct tester *tester, const struct bin *bin)
{
	const struct platform *platform = tester->platform;
	struct ssm_demand *demands AUTO_FREE = allocate(2 * bin->count + 1, sizeof(*demands));
	struct task housekeeping = { .period = platform->housekeeping_period };
	struct remembered *known;
	size_t count = 0;
	u64 key;

	if (platform->housekeeping_budget)
		demands[count++] = demand_of(&housekeeping, 0, housekeeping.period,
					     platform->housekeeping_budget);
	for (size_t i = 0; i < bin->count; i++)
		count += write_demands(bin->items[i], demands + count);
	key = key_of(demands, count);
	known = &tester->memory[key % REMEMBERED_SETS];
	tester->effort += 1 + count / 4;
	if (known->key != key) {
		u64 left = SSM_NEVER;

		*known = (struct remembered){ key, ssm_judge((struct ssm_demands){ demands, count },
							     &left, NULL) };
		tester->effort += (SSM_NEVER - left) / TEST_EFFORT_PER_JOB + count;
	}
	tester->in_doubt |= known->verdict > SSM_INFEASIBLE;
	return known->verdict == SSM_FEASIBLE;
}

static bool is_free_to_slide(const struct item *item)
{
	const struct bundle *bundle = item->parcel->bundle;

	return item->slides && item->bin && !item->parcel->is_resident &&
	       bundle->first_offset < bundle->last_offset;
}

static void cluster_add_bin(struct cluster *cluster, struct bin *bin)
{
	for (size_t i = 0; i < cluster->nr_bins; i++) {
		if (cluster->bins[i] == bin)
			return;
	}
	cluster->bins = grow(cluster->bins, cluster->nr_bins, sizeof(struct bin *));
	cluster->bins[cluster->nr_bins++] = bin;
}

static void cluster_add_parcel(struct cluster *cluster, struct parcel *parcel)
{
	for (size_t i = 0; i < cluster->nr_parcels; i++) {
		if (cluster->parcels[i] == parcel)
			return;
	}
	cluster->parcels = grow(cluster->parcels, cluster->nr_parcels, sizeof(struct parcel *));
	cluster->parcels[cluster->nr_parcels++] = parcel;
	for_each_item(item, parcel) {
		if (is_free_to_slide(item))
			cluster_add_bin(cluster, item->bin);
	}
}

/* The nearest to @bin come first, and of those on one bin the newest. */
void cluster_find(struct bin *bin, struct cluster *cluster)
{
	cluster_add_bin(cluster, bin);
	for (size_t i = 0; i < cluster->nr_bins; i++) {
		const struct bin *next = cluster->bins[i];

		for (size_t j = next->count; j--;) {
			if (is_free_to_slide(next->items[j]))
				cluster_add_parcel(cluster, next->items[j]->parcel);
		}
	}
}

void cluster_release(struct cluster *cluster)
{
	free(cluster->bins);
	free(cluster->parcels);
}

struct sliding {
	struct tester *tester;
	struct parcel **parcels;
	size_t count;
	u32 tests_left;
};

static bool passes_in(struct sliding *sliding, struct parcel *parcel, u32 first, u32 last)
{
	struct tester *tester = sliding->tester;

	parcel->first = first;
	parcel->last = last;
	for_each_item(item, parcel) {
		if (!is_free_to_slide(item))
			continue;
		if (!sliding->tests_left || tester->effort > tester->effort_limit) {
			tester->in_doubt = true;
			return false;
		}
		sliding->tests_left--;
		if (!passes(tester, item->bin))
			return false;
	}
	return true;
}

static void loosen(struct parcel *parcel)
{
	parcel->first = parcel->bundle->first_offset;
	parcel->last = parcel->bundle->last_offset;
}

/* The parcels before @index have their offsets, and those after it are loose. */
static bool slide(struct sliding *sliding, size_t index, u32 first, u32 last)
{
	struct parcel *parcel = sliding->parcels[index];
	u32 grid = sliding->tester->grid, middle = first + (last - first) / grid / 2 * grid;
	struct parcel *next = index + 1 < sliding->count ? sliding->parcels[index + 1] : NULL;

	if (!passes_in(sliding, parcel, first, last))
		return false;
	if (first < last)
		return slide(sliding, index, first, middle) ||
		       slide(sliding, index, middle + grid, last);
	if (!next ||
	    slide(sliding, index + 1, next->bundle->first_offset, next->bundle->last_offset))
		return true;
	loosen(next);
	return false;
}

static bool slide_these(struct tester *tester, struct parcel **parcels, size_t count)
{
	struct sliding sliding = { tester, parcels, count, MOST_TESTS_FOR_OFFSETS };

	for (size_t i = 0; i < count; i++)
		loosen(parcels[i]);
	return slide(&sliding, 0, parcels[0]->first, parcels[0]->last);
}

static void settle(const struct cluster *cluster, bool keeps_new_offsets)
{
	for (size_t i = 0; i < cluster->nr_parcels; i++) {
		struct parcel *parcel = cluster->parcels[i];

		if (keeps_new_offsets)
			parcel->offset = parcel->first;
		parcel->first = parcel->offset;
		parcel->last = parcel->offset;
	}
}

/* A window that fits nowhere even while the others are loose would be found out very late. */
static bool each_could_fit(struct tester *tester, const struct cluster *cluster)
{
	for (size_t i = 0; i < cluster->nr_parcels; i++) {
		for (size_t j = 0; j < cluster->nr_parcels; j++)
			loosen(cluster->parcels[j]);
		if (!slide_these(tester, &cluster->parcels[i], 1))
			return false;
	}
	return true;
}

bool bin_fits(struct tester *tester, struct bin *bin)
{
	struct cluster cluster CLEANUP(cluster_release) = { 0 };
	bool fits;

	if (passes(tester, bin))
		return true;
	cluster_find(bin, &cluster);
	if (!cluster.nr_parcels)
		return false;
	/* Mostly it is enough to slide the newest. */
	fits = slide_these(tester, cluster.parcels, 1) ||
	       (cluster.nr_parcels > 1 && each_could_fit(tester, &cluster) &&
		slide_these(tester, cluster.parcels, cluster.nr_parcels));
	settle(&cluster, fits);
	return fits;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "plan/packing.h"

#include <stdlib.h>

#include "plan/backtracking.h"

struct bundle *packing_add(struct packing *packing, const char *name, enum standing standing)
{
	packing->bundles = grow(packing->bundles, packing->count, sizeof(*packing->bundles));
	packing->bundles[packing->count] = (struct bundle){ name, .standing = standing };
	return &packing->bundles[packing->count++];
}

void bundle_add_task(struct bundle *bundle, const struct task *task)
{
	for (u32 i = 0; i < task->nr_jobs; i++) {
		struct packed_job packed = { task, task->jobs[i], task->cores };

		if (packed.job.core != ANY_CORE && bundle->standing != BUNDLE_MAY_MOVE) {
			packed.cores = (struct cpus){ 0 };
			cpus_add(&packed.cores, packed.job.core);
			/* On any host. */
			if (bundle->standing == BUNDLE_IS_NEW)
				packed.job.core = ANY_CORE;
		}
		bundle->jobs = grow(bundle->jobs, bundle->count, sizeof(packed));
		bundle->jobs[bundle->count++] = packed;
	}
}

void packing_release(struct packing *packing)
{
	for_each_bundle(bundle, packing)
		free(bundle->jobs);
	free(packing->bundles);
	packing->bundles = NULL;
	packing->count = 0;
}

/* The best that has been found, for each item. */
struct place {
	u32 host;
	u32 cpu;
	u32 offset;
};

static bool differs(const struct item *item, const struct place *place)
{
	return place->cpu != item->packed->job.core || place->offset != item->packed->job.offset;
}

/* Returns how many bundles it moves. */
static u32 remember(const struct packer *packer, struct place *places)
{
	const struct parcel *counted = NULL;
	u32 moves = 0;

	for (size_t i = 0; i < packer->nr_items; i++) {
		const struct item *item = &packer->items[i];

		places[i] = (struct place){ item->bin->host, item->bin->cpu,
					    item->slides ? item->parcel->offset :
							   item->packed->job.offset };
		if (item->parcel->bundle->standing == BUNDLE_MAY_MOVE && item->parcel != counted &&
		    differs(item, &places[i])) {
			counted = item->parcel;
			moves++;
		}
	}
	packer->packing->nr_cores = packer->nr_used_bins;
	return moves;
}

static void write_answer(const struct packer *packer, const struct place *places)
{
	for (size_t i = 0; i < packer->nr_items; i++) {
		const struct item *item = &packer->items[i];
		struct bundle *bundle = item->parcel->bundle;

		bundle->host = places[i].host;
		bundle->has_moved |= bundle->standing == BUNDLE_MAY_MOVE &&
				     differs(item, &places[i]);
		item->packed->job.core = places[i].cpu;
		item->packed->job.offset = places[i].offset;
	}
}

static u32 least_cores_by_load(const struct packer *packer)
{
	double cores = -1e-9;
	size_t widest = packer->nr_items ? 1 : 0;

	for (size_t i = 0; i < packer->packing->count; i++) {
		cores += packer->parcels[i].share / packer->core_share;
		widest = ssm_max(widest, packer->parcels[i].bundle->nr_apart);
	}
	return (u32)ssm_max(widest, cores < 0		 ? 0 :
				    cores < SSM_MAX_JOBS ? (u32)cores + 1 :
							   SSM_MAX_JOBS);
}

static u64 left_of(const struct packer *packer, u64 effort)
{
	return effort - ssm_min(effort, packer->tester.effort);
}

bool pack_on_fewest_cores(struct packing *packing, u64 effort)
{
	struct packer packer CLEANUP(packer_release);
	struct place *places AUTO_FREE = NULL;
	struct bounds bounds = { .most_bins = UINT32_MAX };
	enum outcome outcome = FOUND;
	bool is_found = false;

	packer_init(&packer, packing);
	places = allocate(packer.nr_items, sizeof(*places));
	packing->least_cores = least_cores_by_load(&packer);
	while (outcome == FOUND && (!is_found || packing->nr_cores > packing->least_cores)) {
		bounds.effort = left_of(&packer, effort);
		outcome = packer_search(&packer, bounds);
		if (outcome == FOUND) {
			remember(&packer, places);
			bounds.most_bins = packing->nr_cores - 1;
			is_found = true;
		}
	}
	packing->is_proven = outcome != UNDECIDED;
	if (is_found && packing->is_proven)
		packing->least_cores = packing->nr_cores;
	if (is_found)
		write_answer(&packer, places);
	return is_found;
}

bool pack_with_fewest_moves(struct packing *packing, u64 effort)
{
	struct packer packer CLEANUP(packer_release);
	struct place *places AUTO_FREE = NULL;
	struct bounds bounds = { .most_bins = UINT32_MAX, .effort = effort / 16 };
	u32 moves = UINT32_MAX;
	enum outcome outcome;

	packer_init(&packer, packing);
	places = allocate(packer.nr_items, sizeof(*places));
	packing->is_proven = true;
	for (; bounds.most_moves < moves && left_of(&packer, effort); bounds.most_moves++) {
		outcome = packer_search(&packer, bounds);
		packing->is_proven &= outcome != UNDECIDED;
		if (outcome == FOUND)
			moves = remember(&packer, places);
		if (moves != UINT32_MAX || bounds.most_moves < 1)
			continue;
		/* Before more moves are tried one by one, find out whether any number of them helps. */
		outcome = packer_search(&packer, (struct bounds){ UINT32_MAX, 0, true,
								  left_of(&packer, effort) });
		if (outcome != FOUND) {
			packing->is_proven = outcome == NONE_EXISTS;
			return false;
		}
		moves = remember(&packer, places);
		bounds.effort = effort / 8;
	}
	packing->is_proven &= bounds.most_moves >= moves;
	if (moves != UINT32_MAX)
		write_answer(&packer, places);
	return moves != UINT32_MAX;
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* One search of a packing, within given bounds on its cores, its moves and its effort. */
#ifndef PLAN_BACKTRACKING_H
#define PLAN_BACKTRACKING_H

#include "plan/bins.h"

struct packer {
	struct packing *packing;
	struct tester tester;
	size_t nr_bins; /* of one host */
	struct bin *bins; /* host by host */
	u32 *jobs_on_host;
	struct parcel *parcels;
	size_t nr_items;
	struct item *items;
	double core_share; /* what housekeeping leaves of a core */

	/* The items that are to be placed, in that order. */
	struct item **queue;
	size_t queue_length;
	double unplaced_share;
	u32 nr_used_bins;
	u32 most_bins;
	u32 moves_left;
};

enum outcome { FOUND, NONE_EXISTS, UNDECIDED };

void packer_init(struct packer *packer, struct packing *packing);
void packer_release(struct packer *packer);

struct bounds {
	u32 most_bins;
	u32 most_moves;
	bool moves_all; /* none that may move begins where it is */
	u64 effort;
};

/* After FOUND, each item has its bin and each parcel its offset, until the next search. */
enum outcome packer_search(struct packer *packer, struct bounds bounds);

#endif /* PLAN_BACKTRACKING_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The cores during a packing, and the test of whether the jobs on one fit. A window that may slide
 * has no offset of its own: the test looks for offsets under which all fit.
 */
#ifndef PLAN_BINS_H
#define PLAN_BINS_H

#include "plan/packing.h"

struct bin;

/* A bundle during the search. */
struct parcel {
	struct bundle *bundle;
	struct item *items;
	struct parcel *leader; /* of its group, which has the host */
	u32 host;
	u32 nr_placed; /* of the group */
	bool is_resident; /* it is where it was, and its window does not slide */
	bool is_spared; /* this branch of the search leaves it there */
	u32 offset; /* at which everything that is placed fits */
	u32 first; /* the range that is being tried */
	u32 last;
	double share;
	double weight; /* how early it is to be placed */
};

struct item {
	struct parcel *parcel;
	struct packed_job *packed;
	struct bin *bin;
	bool slides;
	bool is_apart;
	double share;
	double weight;
	u64 dead_ends;
	u32 nr_cores;
};

#define for_each_item(item, parcel)               \
	for (struct item *item = (parcel)->items; \
	     (item) < (parcel)->items + (parcel)->bundle->count; (item)++)

struct bin {
	u32 host;
	u32 cpu;
	u64 kind; /* equal if every job may have both cores or neither */
	size_t count;
	size_t room;
	struct item **items;
	double share;
};

/* The bins that sliding windows tie to one another, and the parcels of those windows. */
struct cluster {
	size_t nr_bins;
	struct bin **bins;
	size_t nr_parcels;
	struct parcel **parcels;
};

struct tester {
	const struct platform *platform;
	u32 grid; /* all times are multiples of this, so no other offset can fit better */
	u64 effort; /* so far */
	u64 effort_limit;
	bool in_doubt; /* it has said no to what may fit */
	struct remembered *memory;
};

void tester_init(struct tester *tester, const struct packing *packing);
void tester_release(struct tester *tester);

void bin_add(struct bin *bin, struct item *item);
void bin_remove(struct item *item);
/* May change the offsets in its cluster, but only to ones that fit. */
bool bin_fits(struct tester *tester, struct bin *bin);

void cluster_find(struct bin *bin, struct cluster *cluster);
void cluster_release(struct cluster *cluster);

#endif /* PLAN_BINS_H */

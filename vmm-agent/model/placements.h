/* SPDX-License-Identifier: GPL-2.0-only */
/* The config's "placement": the cores and offsets that `tt-vm size --write` has chosen. */
#ifndef MODEL_PLACEMENTS_H
#define MODEL_PLACEMENTS_H

#include "model/duration.h"
#include "model/task.h"

struct core_list {
	size_t count;
	u32 *each;
};

struct placement {
	const char *name; /* of a VM, or of a table's task */
	struct core_list cores; /* for each vCPU, or job */
	struct core_list io_cores;
	struct duration offset;
};

struct placements {
	size_t count;
	struct placement *each;
};

/* They borrow from @document, and must be released even if this fails. */
int placements_read(json_object *document, struct placements *placements, struct error *error);
const struct placement *placements_find(const struct placements *placements, const char *name);
void placements_release(struct placements *placements);

/* ANY_CORE if the list leaves that open. */
static inline u32 core_list_get(const struct core_list *list, size_t index)
{
	return index < list->count ? list->each[index] : ANY_CORE;
}

#endif /* MODEL_PLACEMENTS_H */

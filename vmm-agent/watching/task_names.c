// SPDX-License-Identifier: GPL-2.0-only
#include "watching/task_names.h"

#include <stdlib.h>

#include "base/memory.h"

/* IDs are given out in turn, so the latest ones do not collide. */
static struct remembered {
	uint32_t id;
	char *name;
} names[1024];

void task_names_remember(uint32_t id, const char *name)
{
	struct remembered *entry = &names[id % ARRAY_SIZE(names)];

	free(entry->name);
	*entry = (struct remembered){ id, copy_text(name) };
}

const char *task_names_recall(uint32_t id)
{
	const struct remembered *entry = &names[id % ARRAY_SIZE(names)];

	return entry->id == id ? entry->name : NULL;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "vms/defined.h"

#include <string.h>

#include "base/lock.h"
#include "host/host.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct definitions known;

static void add_if_it_matters(struct definitions *list, const struct definitions *more)
{
	for (size_t i = 0; i < more->count; i++) {
		if (more->each[i].keeps || more->each[i].autostarts)
			definitions_add(list, &more->each[i]);
	}
}

void defined_replace_all(struct definitions *list)
{
	LOCK_IN_SCOPE(&lock);

	definitions_release(&known);
	add_if_it_matters(&known, list);
	definitions_release(list);
}

static bool replace_one(const char *name, const struct definitions *fresh)
{
	LOCK_IN_SCOPE(&lock);
	size_t former_count = known.count, kept = 0;

	for (size_t i = 0; i < known.count; i++) {
		if (known.each[i].is_libvirts && !strcmp(known.each[i].vm.name, name))
			vm_release(&known.each[i].vm);
		else
			known.each[kept++] = known.each[i];
	}
	known.count = kept;
	add_if_it_matters(&known, fresh);
	return kept != former_count || kept != known.count;
}

bool defined_refresh(const char *name)
{
	struct error told_when_it_starts;
	DEFINITIONS(fresh);

	definitions_read_one(name, host_config(), &fresh, &told_when_it_starts);
	return replace_one(name, &fresh);
}

void defined_copy_all(struct definitions *list)
{
	LOCK_IN_SCOPE(&lock);

	add_if_it_matters(list, &known);
}

void defined_copy_one(const char *name, const char *uuid, struct definitions *list)
{
	LOCK_IN_SCOPE(&lock);
	const struct definition *found = definitions_find(&known, name, uuid);

	if (found)
		definitions_add(list, found);
}

bool defined_keeps(const char *name, const char *uuid)
{
	LOCK_IN_SCOPE(&lock);
	const struct definition *found = definitions_find(&known, name, uuid);

	return found && found->keeps;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "model/placements.h"

#include <stdlib.h>
#include <string.h>

static int read_core_list(json_object *object, const char *key, struct core_list *list,
			  struct error *error)
{
	json_object *array = NULL, *entry;

	if (json_read_array(object, key, &array, error))
		return -1;
	list->each = allocate(json_length(array), sizeof(*list->each));
	json_for_each(entry, array) {
		uint64_t core = ANY_CORE;

		if (entry && json_as_number(entry, SSM_MAX_CPUS - 1, &core, error))
			return located(error, "%s[%zu]", key, entry_index);
		list->each[list->count++] = (u32)core;
	}
	return 0;
}

static int read_placement(json_object *object, struct placement *placement, struct error *error)
{
	static const char *const keys[] = { "cores", "io_cores", "offset", "host", NULL };
	uint64_t only_for_people;

	if (json_check_keys(object, keys, error) ||
	    read_core_list(object, "cores", &placement->cores, error) ||
	    read_core_list(object, "io_cores", &placement->io_cores, error) ||
	    json_read_number(object, "host", UINT32_MAX, &only_for_people, error))
		return -1;
	return duration_read(object, "offset", &placement->offset, error);
}

int placements_read(json_object *document, struct placements *placements, struct error *error)
{
	json_object *object = json_get(document, "placement");
	struct json_object_iter member;

	if (!json_has(document, "placement"))
		return 0;
	if (json_expect(object, json_type_object, error))
		return located(error, "placement");
	placements->each =
		allocate((size_t)json_object_object_length(object), sizeof(*placements->each));
	json_object_object_foreachC(object, member) {
		struct placement *placement = &placements->each[placements->count++];

		placement->name = member.key;
		if (read_placement(member.val, placement, error))
			return located(error, "placement: '%.80s'", member.key);
	}
	return 0;
}

const struct placement *placements_find(const struct placements *placements, const char *name)
{
	for (size_t i = 0; i < placements->count; i++) {
		if (!strcmp(placements->each[i].name, name))
			return &placements->each[i];
	}
	return NULL;
}

void placements_release(struct placements *placements)
{
	for (size_t i = 0; i < placements->count; i++) {
		free(placements->each[i].cores.each);
		free(placements->each[i].io_cores.each);
	}
	free(placements->each);
	*placements = (struct placements){ 0 };
}

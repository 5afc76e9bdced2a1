// SPDX-License-Identifier: GPL-2.0-only
#include "openstack/instances.h"

#include <string.h>
#include <time.h>

#include "base/text.h"
#include "libvirt/nova_files.h"
#include "libvirt/nova_specs.h"

#define NOTE_START "[tt-vm, "
/* Nova's limit counts characters, so in bytes it is on the safe side. */
#define DESCRIPTION_LIMIT 255
#define SHORTEST_NOTE 30
#define ELLIPSIS "..."

/* NULL if there is none at its end. */
static const char *find_note(const char *description)
{
	const char *note = strstr(description, NOTE_START);

	return note && note[strlen(note) - 1] == ']' ? note : NULL;
}

int instance_learn(struct cloud *cloud, const char *name, const char *uuid, bool *has_note,
		   struct error *error)
{
	json_object *answer AUTO_JSON = NULL, *ours AUTO_JSON = json_object_new_object();
	json_object *flavor, *specs;
	struct json_object_iter spec;

	if (cloud_get(cloud, NOVA, &answer, error, "/servers/%s", uuid))
		return -1;
	*has_note = find_note(json_string(json_get(answer, "server"), "description"));
	flavor = json_get(json_get(answer, "server"), "flavor");
	specs = json_get(flavor, "extra_specs");
	if (!json_object_is_type(specs, json_type_object))
		return failed(
			error,
			"Nova does not show extra specs to the account in [placement]; allow it os_compute_api:os-flavor-extra-specs:index");
	json_object_object_foreachC(specs, spec) {
		if (nova_spec_is_ours(spec.key))
			json_put_string(ours, spec.key, json_string(specs, spec.key));
	}
	return nova_record_write(name, uuid, json_string(flavor, "original_name"), ours, error);
}

static bool is_inside_character(char byte)
{
	return (byte & 0xc0) == 0x80;
}

/* A refusal lists who else is on the core, after a colon. That is not the owner's business. */
static void leave_out_neighbours(char *note)
{
	char *colon = strstr(note, "core "), *end;

	colon = colon ? strstr(colon, ": ") : NULL;
	if (!colon)
		return;
	end = strstr(colon, "; ") ?: colon + strlen(colon);
	if (memchr(colon, '\'', (size_t)(end - colon)))
		memmove(colon, end, strlen(end) + 1);
}

static char *shortened(const char *note, size_t room)
{
	char *text AUTO_FREE = text_printable(note);
	size_t length = room - strlen(ELLIPSIS);

	leave_out_neighbours(text);
	if (strlen(text) <= room)
		return copy_text(text);
	while (is_inside_character(text[length]))
		length--;
	return format_text("%.*s" ELLIPSIS, (int)length, text);
}

/* The owner's own words stay whole. NULL if they leave no room. */
static char *with_note(const char *own, const char *note)
{
	char *start AUTO_FREE = NULL, *text AUTO_FREE = NULL, when[32];
	time_t now = time(NULL);
	struct tm parts;

	strftime(when, sizeof(when), "%FT%RZ", gmtime_r(&now, &parts));
	start = format_text("%s%s" NOTE_START "%s: ", own, *own ? " " : "", when);
	if (strlen(start) + SHORTEST_NOTE >= DESCRIPTION_LIMIT)
		return NULL;
	text = shortened(note, DESCRIPTION_LIMIT - strlen(start) - 1);
	return format_text("%s%s]", start, text);
}

int instance_tell(struct cloud *cloud, const char *uuid, const char *note, struct error *error)
{
	json_object *answer AUTO_JSON = NULL, *body AUTO_JSON = json_object_new_object();
	char *own AUTO_FREE = NULL, *noted AUTO_FREE = NULL;
	const char *description, *earlier;
	size_t length;

	if (cloud_get(cloud, NOVA, &answer, error, "/servers/%s", uuid))
		return -1;
	description = json_string(json_get(answer, "server"), "description");
	earlier = find_note(description);
	if (!earlier && !note)
		return 0;
	length = earlier ? (size_t)(earlier - description) : strlen(description);
	length -= earlier && length && description[length - 1] == ' ';
	own = format_text("%.*s", (int)length, description);
	noted = note ? with_note(own, note) : NULL;
	if (note && !noted)
		return failed(error, "the description leaves no room for a note");
	json_object_object_add(json_put_object(body, "server"), "description",
			       noted || *own ? json_new_string(noted ?: own) : NULL);
	return cloud_put(cloud, NOVA, body, error, "/servers/%s", uuid);
}

int instances_check_access(struct cloud *cloud, struct error *error)
{
	json_object *answer AUTO_JSON = NULL;

	return cloud_get(cloud, NOVA, &answer, error, "/servers?all_tenants=1&limit=1");
}

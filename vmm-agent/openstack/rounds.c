// SPDX-License-Identifier: GPL-2.0-only
#include "openstack/rounds.h"

#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "api/client.h"
#include "base/file.h"
#include "base/text.h"
#include "libvirt/nova.h"
#include "libvirt/nova_files.h"
#include "libvirt/nova_specs.h"
#include "libvirt/status_file.h"
#include "openstack/instances.h"
#include "openstack/room.h"

/* Each host of a cloud makes these calls, so they are rare unless something may change unseen. */
#define CALM_SECONDS 60
#define WATCHFUL_SECONDS 10
#define QUICK_RETRIES 6

struct rounds {
	struct cloud cloud;
	struct provider provider;
	bool reads_flavors;
	json_object *said; /* the lines of the last round */
	json_object *saying;
	json_object *told; /* the reason that the owner of each degraded instance was given */
	json_object *capacity; /* that the last round saw */
	bool is_full; /* so the charge of an instance that is deleted may free no room */
	bool has_failed;
};

PRINTF_LIKE(2, 3) static void say(struct rounds *rounds, const char *format, ...)
{
	char line[1500], *printable AUTO_FREE = NULL;
	va_list values;

	va_start(values, format);
	vsnprintf(line, sizeof(line), format, values);
	va_end(values);
	printable = text_printable(line);
	if (!json_has(rounds->said, printable) && !json_has(rounds->saying, printable))
		puts(printable);
	json_put_bool(rounds->saying, printable, true);
	fflush(stdout);
}

static void complain(struct rounds *rounds, const char *consequence, const struct error *error)
{
	say(rounds, "%s: %s", consequence, error->message);
	rounds->has_failed = true;
}

/* Those that ran before tt-vm was upgraded, or started while Nova's API was away. */
static void learn_of_running_instances(struct rounds *rounds)
{
	DIR *folder CLEANUP(close_folder) = opendir(STATUS_FOLDER);
	const struct dirent *file;

	while (folder && (file = readdir(folder))) {
		char *name AUTO_FREE = status_file_domain(file->d_name);
		char *path AUTO_FREE = format_text(STATUS_FOLDER "/%s", file->d_name);
		char *xml AUTO_FREE = name ? read_file(path) : NULL;
		struct nova_instance instance;
		struct error error;
		bool has_note;

		if (xml && nova_instance_read(xml, &instance) && !instance.has_specs &&
		    instance_learn(&rounds->cloud, instance.name, instance.uuid, &has_note, &error))
			complain(rounds, "A running instance may lack its slots", &error);
	}
}

static void tell_if_degraded(struct rounds *rounds, json_object *vm)
{
	bool is_degraded = !strcmp(json_string(vm, "state"), "degraded");
	const char *uuid = json_string(vm, "uuid");
	char *note AUTO_FREE = is_degraded ? format_text("it runs without all that it asks for: %s",
							 json_string(vm, "reason")) :
					     NULL;
	struct error error;

	if (!strcmp(note ?: "", json_string(rounds->told, uuid)))
		return;
	if (instance_tell(&rounds->cloud, uuid, note, &error))
		complain(rounds, "The description of an instance is out of date", &error);
	else if (note)
		json_put_string(rounds->told, uuid, note);
	else
		json_object_object_del(rounds->told, uuid);
}

static void look_at_instances(struct rounds *rounds, const struct room *room,
			      const struct books *books)
{
	json_object *vm;

	json_for_each(vm, json_get(room->list, "vms")) {
		const char *uuid = json_string(vm, "uuid");
		json_object *specs AUTO_JSON =
			nova_record_read(json_string(vm, "name"), uuid, NULL);
		int64_t uncharged = specs ? room_uncharged(room, books, vm) : 0;

		if (uncharged)
			say(rounds,
			    "Instance %s takes %lld millicores more than its flavor is charged, so those are withheld too.",
			    uuid, (long long)uncharged);
		if (specs && rounds->reads_flavors)
			tell_if_degraded(rounds, vm);
	}
}

static int settle(struct rounds *rounds, const struct room *room, struct books *books,
		  struct error *error)
{
	struct cloud *cloud = &rounds->cloud;
	struct balance balance;

	if ((!cloud->settings && cloud_open(cloud, error)) ||
	    (!*rounds->provider.uuid && provider_find(cloud, &rounds->provider, error)) ||
	    provider_read_books(cloud, &rounds->provider, books, error))
		return -1;
	balance = room_balance(room, books);
	if (balance.to_withhold != books->withheld &&
	    provider_withhold(cloud, &rounds->provider, balance.to_withhold, error))
		return -1;
	rounds->is_full = !balance.free;
	say(rounds, "%s offers %lld millicores: %lld are charged, %lld withheld and %lld free.",
	    rounds->provider.name, (long long)books->offered, (long long)balance.charged,
	    (long long)balance.to_withhold, (long long)balance.free);
	return 0;
}

static void make_round(struct rounds *rounds)
{
	struct error error;
	BOOKS(books);
	ROOM(room);

	json_object_put(rounds->said);
	rounds->said = rounds->saying;
	rounds->saying = json_object_new_object();
	rounds->has_failed = false;
	if (room_read(&room, &error))
		complain(rounds, "This host can admit nothing, so all is withheld", &error);
	json_object_put(rounds->capacity);
	rounds->capacity = json_object_get(room.capacity);
	if (settle(rounds, &room, &books, &error)) {
		complain(rounds, "Placement may be out of date", &error);
		/* The password may have changed, or the host have been registered anew. */
		cloud_close(&rounds->cloud);
		rounds->provider = (struct provider){ 0 };
		return;
	}

	if (!rounds->reads_flavors && instances_check_access(&rounds->cloud, &error))
		complain(rounds, "Flavors that require " NOVA_POLICY_TRAIT " will avoid this host",
			 &error);
	else
		rounds->reads_flavors = true;
	if (room.capacity && provider_set_traits(&rounds->cloud, &rounds->provider,
						 (u64)json_int(room.capacity, "slot_ns"),
						 rounds->reads_flavors, &error))
		complain(rounds, "The host's traits may be out of date", &error);
	if (rounds->reads_flavors)
		learn_of_running_instances(rounds);
	look_at_instances(rounds, &room, &books);
}

static void rounds_release(struct rounds *rounds)
{
	cloud_close(&rounds->cloud);
	json_object_put(rounds->said);
	json_object_put(rounds->saying);
	json_object_put(rounds->told);
	json_object_put(rounds->capacity);
}

int rounds_make_one(struct error *error)
{
	struct rounds rounds CLEANUP(rounds_release) = { .told = json_object_new_object() };

	make_round(&rounds);
	return rounds.has_failed ? failed_and_said_so(error) : 0;
}

static bool room_has_changed(const struct rounds *rounds)
{
	json_object *capacity AUTO_JSON = NULL;
	struct error the_round_says_it;

	api_call("capacity", NULL, &capacity, &the_round_says_it);
	return !json_object_equal(capacity, rounds->capacity);
}

void rounds_serve(void)
{
	struct rounds rounds = { .told = json_object_new_object() };

	for (u64 failures = 0;;) {
		int seconds = CALM_SECONDS;

		make_round(&rounds);
		failures = rounds.has_failed ? failures + 1 : 0;
		if (failures ? failures <= QUICK_RETRIES : rounds.is_full)
			seconds = WATCHFUL_SECONDS;
		/* Not by the agent's events, since none tells of a new schedule or of its own end. */
		do {
			sleep(1);
		} while (--seconds && !room_has_changed(&rounds));
	}
}

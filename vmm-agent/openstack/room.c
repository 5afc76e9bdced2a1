// SPDX-License-Identifier: GPL-2.0-only
#include "openstack/room.h"

#include <string.h>

#include "api/client.h"
#include "libvirt/nova_files.h"
#include "libvirt/nova_specs.h"
#include "model/rate.h"

/* Shares are summed as doubles, and a core with no cycle is reported a little too full. */
#define TOLERANCE 0.01
#define MOST_READINGS 10

int room_read(struct room *room, struct error *error)
{
	for (int i = 0; i < MOST_READINGS; i++) {
		json_object *before AUTO_JSON = NULL;

		room_release(room);
		if (api_call("capacity", NULL, &before, error) ||
		    api_call("list", NULL, &room->list, error) ||
		    api_call("capacity", NULL, &room->capacity, error)) {
			room_release(room);
			return -1;
		}
		/* A VM that came in between would count twice. The next round mends even that. */
		if (json_object_equal(before, room->capacity))
			break;
	}
	return 0;
}

void room_release(struct room *room)
{
	json_object_put(room->capacity);
	json_object_put(room->list);
	*room = (struct room){ 0 };
}

static double taken_by_tasks(json_object *tasks, u64 slot_ns)
{
	json_object *task, *job;
	double taken = 0;

	json_for_each(task, tasks) {
		int64_t budget = json_int(task, "budget");

		json_for_each(job, json_get(task, "jobs"))
			budget += json_int(job, "budget");
		if (json_int(task, "period"))
			taken += MILLICORES * (double)budget * (double)slot_ns /
				 rate_entry_period_ns(task, slot_ns);
	}
	return taken;
}

static double taken_by(const struct room *room, json_object *vm)
{
	u64 slot_ns = (u64)json_int(room->list, "slot_ns");

	return taken_by_tasks(json_get(vm, "vcpus"), slot_ns) +
	       taken_by_tasks(json_get(vm, "io"), slot_ns);
}

static bool is_listed(const struct room *room, const char *uuid)
{
	json_object *vm;

	json_for_each(vm, json_get(room->list, "vms")) {
		if (!strcmp(json_string(vm, "uuid"), uuid))
			return true;
	}
	return false;
}

/*
 * The UUID under which the VM is charged, or NULL. While an instance migrates away, the charge on
 * this host is the migration's, which can be told only by its amount.
 */
static const char *find_consumer(const struct room *room, json_object *charges, json_object *vm)
{
	const char *uuid = json_string(vm, "uuid");
	json_object *specs AUTO_JSON = NULL;
	struct json_object_iter charge;

	if (json_has(charges, uuid))
		return uuid;
	specs = nova_record_read(json_string(vm, "name"), uuid, NULL);
	if (!specs)
		return NULL;
	json_object_object_foreachC(charges, charge) {
		if ((u64)json_object_get_int64(charge.val) == nova_specs_charge(specs) &&
		    !is_listed(room, charge.key))
			return charge.key;
	}
	return NULL;
}

/* What Placement has charged and no VM has taken, as for an instance that is off or on its way. */
static double still_owed(const struct room *room, const struct books *books)
{
	json_object *open AUTO_JSON = NULL, *vm;
	struct json_object_iter charge;
	double owed = 0;

	if (json_object_deep_copy(books->charges, &open, NULL))
		exit_for_lack_of("memory");
	json_for_each(vm, json_get(room->list, "vms")) {
		const char *consumer = find_consumer(room, open, vm);
		double rest;

		if (!consumer)
			continue;
		rest = (double)json_int(open, consumer) - taken_by(room, vm);
		owed += rest > 0 ? rest : 0;
		json_object_object_del(open, consumer);
	}
	json_object_object_foreachC(open, charge)
		owed += json_object_get_double(charge.val);
	return owed;
}

static double spare(const struct room *room)
{
	json_object *core;
	double sum = 0;

	json_for_each(core, json_get(room->capacity, "cores"))
		sum += MILLICORES * (double)json_int(core, "spare") /
		       (double)json_int(core, "cycle");
	return sum;
}

struct balance room_balance(const struct room *room, const struct books *books)
{
	double left = spare(room) - still_owed(room, books) + TOLERANCE;
	struct balance balance = { .free = left > 0 ? (int64_t)left : 0 };
	struct json_object_iter charge;
	int64_t uncharged;

	json_object_object_foreachC(books->charges, charge)
		balance.charged += json_object_get_int64(charge.val);
	uncharged = books->offered > balance.charged ? books->offered - balance.charged : 0;
	if (balance.free > uncharged)
		balance.free = uncharged;
	balance.to_withhold = uncharged - balance.free;
	return balance;
}

int64_t room_uncharged(const struct room *room, const struct books *books, json_object *vm)
{
	const char *consumer = find_consumer(room, books->charges, vm);
	double rest =
		taken_by(room, vm) - (consumer ? (double)json_int(books->charges, consumer) : 0);

	return rest > TOLERANCE ? (int64_t)(rest + 1 - TOLERANCE) : 0;
}

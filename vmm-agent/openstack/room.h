/* SPDX-License-Identifier: GPL-2.0-only */
/* Weighs what Placement believes to be free on this host against what is. All is in millicores. */
#ifndef OPENSTACK_ROOM_H
#define OPENSTACK_ROOM_H

#include "openstack/provider.h"

/* The agent's answers, of one moment. Both are NULL while it is away. */
struct room {
	json_object *capacity;
	json_object *list;
};

#define ROOM(name) struct room name CLEANUP(room_release) = { 0 }

struct balance {
	int64_t charged; /* to instances and migrations */
	int64_t to_withhold;
	int64_t free;
};

int room_read(struct room *room, struct error *error);
void room_release(struct room *room);
struct balance room_balance(const struct room *room, const struct books *books);
/* What this VM of the list takes beyond its charge, rounded up. */
int64_t room_uncharged(const struct room *room, const struct books *books, json_object *vm);

#endif /* OPENSTACK_ROOM_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* This host in Placement, which calls it a resource provider. */
#ifndef OPENSTACK_PROVIDER_H
#define OPENSTACK_PROVIDER_H

#include "model/vm.h"
#include "openstack/cloud.h"

struct provider {
	char name[256];
	char uuid[VM_UUID_SIZE];
};

/* In millicores. */
struct books {
	int64_t offered;
	json_object *charges; /* of each instance and migration, by its UUID */
	int64_t withheld; /* by tt-vm's own allocation */
};

#define BOOKS(name) struct books name CLEANUP(books_release) = { 0 }

int provider_find(struct cloud *cloud, struct provider *provider, struct error *error);
int provider_read_books(struct cloud *cloud, const struct provider *provider, struct books *books,
			struct error *error);
void books_release(struct books *books);
/*
 * nova-compute owns the inventory and would undo a change to it. So what Nova must not count on
 * becomes an allocation, whose consumer has the provider's own UUID. 0 removes that.
 */
int provider_withhold(struct cloud *cloud, const struct provider *provider, int64_t millicores,
		      struct error *error);
/* Gives it each slot trait of the cloud that is a multiple of @slot_ns, and no other. */
int provider_set_traits(struct cloud *cloud, const struct provider *provider, u64 slot_ns,
			bool reads_flavors, struct error *error);
/* On any host. */
int placement_find_charge(struct cloud *cloud, const char *uuid, int64_t *millicores,
			  struct error *error);

#endif /* OPENSTACK_PROVIDER_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Calls to libvirt. Any of them may wait for a hook, so whatever answers a hook
 * must neither make one nor wait for a thread that does.
 */
#ifndef LIBVIRT_DOMAIN_CALLS_H
#define LIBVIRT_DOMAIN_CALLS_H

#include <libvirt/libvirt.h>

#include "model/vm.h"

enum domain_state {
	DOMAIN_STOPPED,
	DOMAIN_IN_TRANSITION, /* starting or stopping, so the hook is in charge of it */
	DOMAIN_RUNNING, /* or paused */
};

enum domain_scope { SCOPE_LIVE = 1, SCOPE_CONFIG = 2 };

struct domain {
	char name[VM_NAME_SIZE];
	char uuid[VM_UUID_SIZE];
	enum domain_state state;
	bool persistent;
	virConnectPtr connection;
	virDomainPtr handle;
};

/*
 * By ID, UUID or name, in that order as virsh does. An unknown one is STATUS_INVALID.
 * @domain must be closed even if this fails.
 */
int domain_open(const char *id, struct domain *domain, struct error *error);
int domain_open_by_name(const char *name, struct domain *domain, struct error *error);
void domain_close(struct domain *domain);

/* As domain_xml_read(), from the running domain or from its definition. */
int domain_read(struct domain *domain, enum domain_scope scope, json_object *flavors, struct vm *vm,
		struct error *error);
int domain_find_threads(struct domain *domain, struct vm *vm, struct error *error);
/* A NULL @policy removes it. */
int domain_write_policy(struct domain *domain, unsigned int scopes, json_object *policy,
			struct error *error);

/* Appends the name of each running domain to a JSON array. */
int domain_list_running(json_object *names, struct error *error);
/* Call before there are threads. */
void domain_init_library(void);

#endif /* LIBVIRT_DOMAIN_CALLS_H */

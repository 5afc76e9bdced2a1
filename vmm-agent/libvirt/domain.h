/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Calls to libvirt. Any of them may wait for a hook, so whatever answers a hook
 * must neither make one nor wait for a thread that does.
 */
#ifndef LIBVIRT_DOMAIN_CALLS_H
#define LIBVIRT_DOMAIN_CALLS_H

#include <libvirt/libvirt.h>

#include "model/config.h"
#include "model/vm.h"

enum domain_state {
	DOMAIN_STOPPED,
	DOMAIN_IN_TRANSITION, /* starting or stopping, so the hook is in charge of it */
	DOMAIN_RUNNING, /* or paused */
};

/* The running VM, its definition, and the state that 'virsh managedsave' has kept. */
enum domain_scope { SCOPE_LIVE = 1, SCOPE_CONFIG = 2, SCOPE_SAVED = 4 };

struct domain {
	char name[VM_NAME_SIZE];
	char uuid[VM_UUID_SIZE];
	enum domain_state state;
	bool persistent;
	bool has_saved_state;
	bool has_crashed;
	virConnectPtr connection;
	virDomainPtr handle;
};

/*
 * By ID, UUID or name, in that order as virsh does. An unknown one is STATUS_INVALID.
 * @domain must be closed even if this fails.
 */
int domain_open(const char *id, struct domain *domain, struct error *error);
int domain_open_by_name(const char *name, struct domain *domain, struct error *error);
int domain_start(struct domain *domain, struct error *error);
void domain_close(struct domain *domain);
/* Could @id be an ID or a UUID, so that only libvirt knows the name? */
bool domain_may_be_alias(const char *id);
int domain_require_running(const struct domain *domain, struct error *error);

/* As domain_xml_read(), from one of those places. */
int domain_read(struct domain *domain, enum domain_scope scope, const struct config *config,
		struct vm *vm, struct error *error);
/* The same, but faulty metadata only sets *@faulty, unless it is in a format that is not ours. */
int domain_read_for_change(struct domain *domain, enum domain_scope scope,
			   const struct config *config, struct vm *vm, bool *faulty,
			   struct error *error);
int domain_find_threads(struct domain *domain, struct vm *vm, struct error *error);

/* These explain this thread's last call to libvirt, and return -1. */
int libvirt_failed(const char *action, struct error *error);
int domain_image_failed(const char *verb, struct error *error);

/* Call before there are threads. */
void domain_init_library(void);

#endif /* LIBVIRT_DOMAIN_CALLS_H */

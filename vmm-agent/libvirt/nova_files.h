/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Nova's config on this host, and the records of what its API has said about instances.
 *
 * Before version 32, Nova puts no extra specs into a domain. tt-vm-nova asks for them before each
 * start and leaves a record in memory, so that the agent waits for neither a network nor a disk.
 */
#ifndef LIBVIRT_NOVA_FILES_H
#define LIBVIRT_NOVA_FILES_H

#include <glob.h>

#include "base/paths.h"
#include "model/config.h"

#define NOVA_RECORD_FOLDER RUN_FOLDER "/nova"
#define NOVA_PROVIDER_CONFIG "/etc/nova/provider_config/tt-vm.yaml"

#define NOVA_CONFIG_FILES(name) glob_t name CLEANUP(globfree) = { 0 }

/* In the order in which nova-compute reads them. Fails if there is none. */
int nova_config_find(const struct config *config, glob_t *files, struct error *error);

/* @name is the domain's. */
int nova_record_write(const char *name, const char *uuid, const char *flavor, json_object *specs,
		      struct error *error);
/* The extra specs, which the caller releases, or NULL. A NULL @flavor stands for any. */
json_object *nova_record_read(const char *name, const char *uuid, const char *flavor);
/* The name of the domain that this file of the folder is about, or NULL. */
char *nova_record_domain(const char *file);
/* Removes the records of domains that are gone. */
void nova_records_prune(void);

#endif /* LIBVIRT_NOVA_FILES_H */

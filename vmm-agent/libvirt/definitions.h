/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The domains that are to run on this host, from libvirt's files and the host's config. Reading
 * them needs no call to libvirt, so it works before libvirt has started. It may wait for a disk.
 */
#ifndef LIBVIRT_DEFINITIONS_H
#define LIBVIRT_DEFINITIONS_H

#include "model/config.h"
#include "model/vm.h"

#define DEFINITION_FOLDER "/etc/libvirt/qemu"
#define AUTOSTART_FOLDER DEFINITION_FOLDER "/autostart"

struct definition {
	struct vm vm;
	bool is_libvirts;
	bool keeps;
	bool autostarts;
};

/* Only those that have a policy. */
struct definitions {
	size_t count;
	struct definition *each;
};

#define DEFINITIONS(name) struct definitions name CLEANUP(definitions_release) = { 0 }

bool domain_autostarts(const char *name);

/* These add to the list. The second passes over a file that cannot be read. */
int definitions_read_one(const char *name, const struct config *config, struct definitions *list,
			 struct error *error);
void definitions_read_libvirts(const struct config *config, struct definitions *list);
/* The domains that @config keeps room for, whether libvirt knows them or not. Goes on after a fault. */
int definitions_read_kept(const struct config *config, struct definitions *list,
			  struct error *error);

void definitions_add(struct definitions *list, const struct definition *definition);
/* Of those with this name or UUID, one that keeps its room comes first, and then libvirt's. */
const struct definition *definitions_find(const struct definitions *list, const char *name,
					  const char *uuid);
/* Is it the one that definitions_find() chooses for its domain? */
bool definition_counts(const struct definitions *list, const struct definition *definition);
void definitions_release(struct definitions *list);

#endif /* LIBVIRT_DEFINITIONS_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A file that the hook leaves as a domain with autostart begins to start, and removes once it runs.
 * So one that is left tells of a start that failed, even if the agent was down then.
 */
#ifndef LIBVIRT_START_MARK_H
#define LIBVIRT_START_MARK_H

#include <stdbool.h>
#include <stdint.h>

#include "base/paths.h"

#define START_MARK_FOLDER RUN_FOLDER "/starting"
#define START_MARK_SUFFIX ".mark"

/* Each value is the file's first byte. */
enum start_kind {
	START_IS_PLAIN = 'P',
	START_IS_A_RESTORE = 'R',
	START_IS_A_MIGRATION = 'M', /* so the VM runs elsewhere, and must not be started here */
};

struct start_mark {
	enum start_kind kind;
	bool is_vetoed; /* by the hook; otherwise it is libvirt that failed */
	bool is_announced; /* libvirt has only said what kind of start is to come */
	char reason[1024];
	uint64_t age_seconds;
};

void start_mark_write(const char *name, const struct start_mark *mark);
bool start_mark_read(const char *name, struct start_mark *mark);
void start_mark_remove(const char *name);
/* The name of the domain that this file of the folder is about, or NULL. */
char *start_mark_domain(const char *file);

#endif /* LIBVIRT_START_MARK_H */

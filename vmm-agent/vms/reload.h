/* SPDX-License-Identifier: GPL-2.0-only */
/* Puts another config in force, and keeps every task. */
#ifndef VMS_RELOAD_H
#define VMS_RELOAD_H

#include "device/device.h"
#include "libvirt/definitions.h"

struct reload {
	const struct config *config; /* must stay valid for ever once it is in force */
	bool dry_run;
	bool may_withdraw; /* what the config itself no longer gives: a VM's profile, or kept room */
	/* The outcome. */
	struct cpus added_cores;
	size_t nr_changed_tasks;
	bool restarts; /* the schedule stops and starts again */
	u64 pause_ns; /* for which a task may get no budget */
	bool table_is_changed;
};

/* In a lane, with @config's @definitions. If anything would lose, it fails and changes nothing. */
int reload_apply(struct reload *reload, const struct definitions *definitions, struct notes *notes,
		 struct error *error);

#endif /* VMS_RELOAD_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The outcome of a change to the schedule: which tasks it gives, and from when. */
#ifndef HOST_GRANT_H
#define HOST_GRANT_H

#include "device/device.h"

struct granted {
	struct task task;
	u32 id; /* 0 in a dry run */
	struct ssm_ioc_binding binding;
};

struct grant {
	u64 slot_ns;
	bool changed;
	bool has_start;
	struct start start;
	bool starts_late; /* as in late_start.h */
	size_t count;
	struct granted *each;
};

#define GRANT(name) struct grant name CLEANUP(grant_release) = { 0 }

/* Makes copies. @binding may be NULL. */
void grant_add(struct grant *grant, const struct task *task, u32 id,
	       const struct ssm_ioc_binding *binding);
void grant_set_start(struct grant *grant, const struct schedule *schedule, u64 slot);
void grant_release(struct grant *grant);

#endif /* HOST_GRANT_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Does a plant fit its hosts, and on how few cores? */
#ifndef SIZING_SIZING_H
#define SIZING_SIZING_H

#include "plan/needs.h"
#include "sizing/plant.h"

#define MAX_HOSTS 64

struct sizing {
	const struct plant *plant;
	u32 nr_hosts; /* that are left when the spare ones have failed */
	bool staggers;

	/* The answer. */
	bool fits;
	bool is_sure; /* of that */
	bool is_placed; /* if it does not fit, on hosts with more cores */
	char *reason; /* for which even those do not help, or NULL */
	struct platform platform; /* on which it is placed */
	/* The plant's VMs come first in both, and then its workloads' tasks. */
	struct needs *needs;
	struct packing packing;
};

/* Fails only for a policy that makes no sense on such a host. */
int sizing_work_out(struct sizing *sizing, struct notes *notes, struct error *error);
void sizing_release(struct sizing *sizing);

/* The TT cores that have jobs on that host. */
struct cpus sizing_cores_of(const struct sizing *sizing, u32 host);
/* The part of that core that is booked, with its housekeeping. */
double sizing_share_of(const struct sizing *sizing, u32 host, u32 core);
u32 sizing_hosts_in_use(const struct sizing *sizing);

/* written_placement.c. The plant's config, with the placement in it. */
json_object *sizing_config(const struct sizing *sizing);

#endif /* SIZING_SIZING_H */

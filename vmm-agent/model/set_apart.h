/* SPDX-License-Identifier: GPL-2.0-only */
/* The ways in which an administrator keeps CPUs free of Linux's ordinary work. */
#ifndef MODEL_SET_APART_H
#define MODEL_SET_APART_H

#include "model/cpus.h"

#define ISOLATED_PARTITIONS "/sys/fs/cgroup/cpuset.cpus.isolated"

/* Makes @cores those of the first way that is in use, and names it. NULL if there is none. */
const char *set_apart_choose_cores(struct cpus *cores);
/* The CPUs on which Linux puts no thread that has not asked for them. */
struct cpus set_apart_from_threads(void);
/* The online CPUs that are neither @cores nor set apart for anybody else. */
struct cpus cpus_for_housekeeping(const struct cpus *cores);
/* The cgroup of all Kubernetes pods and the CPUs that it allows. NULL and none if it has no cpuset. */
const char *pods_cgroup(struct cpus *allowed);

#endif /* MODEL_SET_APART_H */

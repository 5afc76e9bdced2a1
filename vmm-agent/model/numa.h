/* SPDX-License-Identifier: GPL-2.0-only */
/* The host's NUMA nodes. A set of nodes is kept as one of CPUs is. */
#ifndef MODEL_NUMA_H
#define MODEL_NUMA_H

#include "model/cpus.h"

/* Those that have memory. Empty on a kernel without NUMA. */
struct cpus numa_nodes(void);
struct cpus numa_cpus_of(const struct cpus *nodes);
/* The nodes that each hold a tenth or more of the process's own pages. This walks its memory. */
struct cpus numa_nodes_of_process(pid_t pid);

#endif /* MODEL_NUMA_H */

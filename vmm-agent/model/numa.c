// SPDX-License-Identifier: GPL-2.0-only
#include "model/numa.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"

#define NODE_FOLDER "/sys/devices/system/node/"
#define MAX_NODES 1024
#define PAGE_SIZE_KEY " kernelpagesize_kB="

struct cpus numa_nodes(void)
{
	return cpus_from_file(NODE_FOLDER "has_memory");
}

struct cpus numa_cpus_of(const struct cpus *nodes)
{
	struct cpus all = { 0 };

	for_each_cpu(node, nodes) {
		char *path AUTO_FREE = format_text(NODE_FOLDER "node%u/cpulist", node);
		struct cpus its = cpus_from_file(path);

		all = cpus_in_either(&all, &its);
	}
	return all;
}

/* A line of numa_maps has " N1=5" for five pages on node 1. A file's name in it has no blank. */
static u64 count_mapping(const char *line, u64 *kib_by_node)
{
	const char *size = strstr(line, PAGE_SIZE_KEY);
	u64 total = 0;

	/* Clean pages of files are QEMU's libraries, which others share. */
	if (!size || (!strstr(line, " anon=") && !strstr(line, " dirty=")))
		return 0;
	for (char *at = strstr(line, " N"); at; at = strstr(at, " N")) {
		u64 node = strtoull(at + 2, &at, 10), kib;

		if (node >= MAX_NODES || *at != '=')
			continue;
		kib = strtoull(at + 1, NULL, 10) * strtoull(size + strlen(PAGE_SIZE_KEY), NULL, 10);
		kib_by_node[node] += kib;
		total += kib;
	}
	return total;
}

struct cpus numa_nodes_of_process(pid_t pid)
{
	char *path AUTO_FREE = format_text("/proc/%d/numa_maps", pid), *line AUTO_FREE = NULL;
	u64 *kib_by_node AUTO_FREE = allocate(MAX_NODES, sizeof(*kib_by_node)), total = 0;
	FILE *maps CLEANUP(close_stream) = fopen(path, "re");
	struct cpus nodes = { 0 };
	size_t room = 0;

	while (maps && getline(&line, &room, maps) > 0)
		total += count_mapping(line, kib_by_node);
	for (u32 node = 0; total && node < MAX_NODES; node++) {
		if (10 * kib_by_node[node] >= total)
			cpus_add(&nodes, node);
	}
	return nodes;
}

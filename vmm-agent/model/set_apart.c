// SPDX-License-Identifier: GPL-2.0-only
#include "model/set_apart.h"

/* Within a container, process 1 avoids no CPU that its cgroup never had. */
static struct cpus avoided_by_process_1(void)
{
	struct cpus offered = cpus_from_file("/sys/fs/cgroup/cpuset.cpus.effective");
	struct cpus allowed = cpus_of_thread(1);

	if (!cpus_count(&offered))
		offered = cpus_from_file(CPU_FOLDER "online");
	return cpus_count(&allowed) ? cpus_without(&offered, &allowed) : allowed;
}

static const struct way {
	const char *name;
	const char *file; /* NULL for process 1's affinity, which all others inherit */
	bool keeps_threads_off;
} ways[] = {
	{ "the isolated CPUs", CPU_FOLDER "isolated", true },
	{ "the isolated cpuset partitions", ISOLATED_PARTITIONS, true },
	{ "the CPUs of nohz_full", CPU_FOLDER "nohz_full", false },
	{ "the CPUs that systemd's CPUAffinity leaves out", NULL, true },
};

static struct cpus cpus_of(const struct way *way)
{
	return way->file ? cpus_from_file(way->file) : avoided_by_process_1();
}

const char *set_apart_choose_cores(struct cpus *cores)
{
	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		*cores = cpus_of(&ways[i]);
		if (cpus_count(cores))
			return ways[i].name;
	}
	return NULL;
}

struct cpus set_apart_from_threads(void)
{
	struct cpus all = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		struct cpus some = cpus_of(&ways[i]);

		if (ways[i].keeps_threads_off)
			all = cpus_in_either(&all, &some);
	}
	return all;
}

struct cpus cpus_for_housekeeping(const struct cpus *cores)
{
	struct cpus left = cpus_from_file(CPU_FOLDER "online");

	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		struct cpus apart = cpus_of(&ways[i]);

		left = cpus_without(&left, &apart);
	}
	return cpus_without(&left, cores);
}

const char *pods_cgroup(struct cpus *allowed)
{
	/* Under the kubelet's two cgroup drivers. */
	static const char *const cgroups[] = { "/sys/fs/cgroup/kubepods.slice",
					       "/sys/fs/cgroup/kubepods" };

	for (size_t i = 0; i < ARRAY_SIZE(cgroups); i++) {
		char *path AUTO_FREE = format_text("%s/cpuset.cpus.effective", cgroups[i]);

		*allowed = cpus_from_file(path);
		if (cpus_count(allowed))
			return cgroups[i];
	}
	return NULL;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "host/confinement.h"

#include <errno.h>
#include <sched.h>
#include <string.h>

#include "base/file.h"
#include "model/set_apart.h"

static int set_affinity(pid_t tid, const struct cpus *cpus)
{
	return sched_setaffinity(tid, sizeof(*cpus), (const cpu_set_t *)cpus);
}

int confine_thread(pid_t tid, const struct cpus *cores,
		   int (*widen)(pid_t tid, const struct cpus *cpus))
{
	struct cpus allowed = cpus_of_thread(tid), housekeeping, others;

	if (!cpus_overlap(&allowed, cores))
		return 0;
	housekeeping = cpus_for_housekeeping(cores);
	/* The host itself runs on the TT cores. */
	if (!cpus_count(&housekeeping))
		return 0;
	others = cpus_in_both(&allowed, &housekeeping);
	if (!cpus_count(&others))
		others = housekeeping;
	/* Out of a vCPU's cgroup, and then perhaps out of the emulator's pin. */
	for (int widened = 0; set_affinity(tid, &others) && errno != ESRCH; widened++) {
		if (!widen || widened == 2 || widen(tid, &others))
			return -1;
	}
	return 1;
}

/* The outermost cgroup of the thread's that allows none of @cpus, or NULL. */
static char *find_narrow_cgroup(pid_t tid, const struct cpus *cpus)
{
	char *source AUTO_FREE = format_text("/proc/%d/cpuset", tid);
	char *group AUTO_FREE = read_file(source);

	for (int length = 0; group && group[length];) {
		char *path AUTO_FREE = NULL;
		struct cpus allowed, usable;

		length += 1 + (int)strcspn(group + length + 1, "/");
		path = format_text("/sys/fs/cgroup%.*s/cpuset.cpus.effective", length, group);
		allowed = cpus_from_file(path);
		usable = cpus_in_both(&allowed, cpus);
		if (cpus_count(&allowed) && !cpus_count(&usable))
			return format_text("%.*s", length, group);
	}
	return NULL;
}

int confinement_explain(const char *whose, pid_t tid, const struct cpus *cores, struct error *error)
{
	int cause = errno;
	struct cpus housekeeping = cpus_for_housekeeping(cores);
	char *group AUTO_FREE = find_narrow_cgroup(tid, &housekeeping);
	char *list AUTO_FREE = cpus_text(&housekeeping);

	if (!group)
		return failed(
			error,
			"%s thread %d starves on the TT cores, and moving it fails with '%s'; move it to CPUs %s",
			whose, tid, strerror(cause), list);
	return failed(
		error,
		"%s own threads starve on the TT cores, because the cgroup %.400s allows none of the host's housekeeping CPUs, %s; add one to its cpuset.cpus, which is AllowedCPUs= in systemd",
		whose, group, list);
}

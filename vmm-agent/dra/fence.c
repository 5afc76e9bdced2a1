// SPDX-License-Identifier: GPL-2.0-only
#include "dra/fence.h"

#include <errno.h>

#include "base/file.h"
#include "dra/driver.h"
#include "model/set_apart.h"

int fence_pods(json_object *cores, struct error *error)
{
	char *path AUTO_FREE = NULL, *list AUTO_FREE = NULL;
	struct cpus tt_cores = { 0 }, allowed, others;
	const char *cgroup = pods_cgroup(&allowed);
	json_object *core;

	json_for_each(core, cores)
		cpus_add(&tt_cores, (u32)json_int(core, "core"));
	others = cpus_without(&allowed, &tt_cores);
	if (!cgroup || !cpus_overlap(&allowed, &tt_cores) || !cpus_count(&others))
		return 0;
	path = format_text("%s/cpuset.cpus", cgroup);
	list = cpus_text(&others);
	if (write_file(path, list))
		return failed_by(error, errno,
				 "cannot keep ordinary pods off the TT cores through %s", path);
	driver_log("threads of pods that have no slots now run only on CPUs %s", list);
	return 0;
}
